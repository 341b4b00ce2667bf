// The standard headers that device.h needs. kernels.py precompiles them.
#include <fenv.h>
#include <math.h>
#include <stdint.h>
#include <ucontext.h>

#include <cmath>
#include <functional>
#include <vector>
