// The interval rules of the special functions. rules.h includes this inside its namespace `rule`.
// docs/language.md defines them. "DLMF" is the NIST Digital Library of Mathematical Functions, and "Watson" is
// G. N. Watson, A Treatise on the Theory of Bessel Functions.

// clang-format off
#define PA_SPECIAL_UNARY(X) \
  X(expm1) X(log1p) X(erfc) X(expit) X(cot) X(sec) X(csc) X(sinc) X(xlogx) \
  X(lambertw) X(gamma) X(lgamma) X(digamma) X(trigamma)
#define PA_SPECIAL_BINARY(X) X(spherical) X(hurwitz) X(besselj) X(bessely) X(besseli) X(besselk)

#include "special/real.h"
#include "special/elementary.h"
#include "special/lambert.h"
#include "special/gamma.h"
#include "special/bessel_points.h"
#include "special/bessel.h"
// clang-format on
