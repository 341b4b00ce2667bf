// SSE2 on x86-64, and NEON on ARM.
#include "unit_stages.h"

const pa::Unit pa::kBaselineUnit = pa::unit_of_width<16>("baseline");
