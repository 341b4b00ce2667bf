#if defined(PA_WIDE_UNITS)
#include "unit_stages.h"

const pa::Unit pa::kAvx512Unit = pa::unit_of_width<64>("avx512");
#endif
