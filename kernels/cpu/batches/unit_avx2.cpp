#if defined(PA_WIDE_UNITS)
#include "unit_stages.h"

const pa::Unit pa::kAvx2Unit = pa::unit_of_width<32>("avx2");
#endif
