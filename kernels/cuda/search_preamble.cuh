// Keeps the box search small enough to compile. It comes after interval.h, and before rules.h and search/.
//
// A plot has each rule inlined and its loops unrolled. The search reaches the same rules from dozens of places, and
// built that way it takes NVRTC several times as long. So its loops stay rolled, and the rules below are called.
// A declaration that no longer matches its function does no harm but to slow the compiler.
#if defined(__CUDACC__) || defined(__CUDACC_RTC__)
#undef PA_FUNCTION
#define PA_FUNCTION __device__ inline
#undef PA_ROLLED
#define PA_ROLLED
#define for _Pragma("unroll 1") for
#define PA_BULKY inline __device__ __noinline__

namespace pa {
namespace rule {

PA_BULKY Value quotient(Interval a, Interval b);
PA_BULKY Value divide(Interval a, Interval b);
PA_BULKY Value to_whole(Interval a, double n);
PA_BULKY Value power_corners(Interval a, Interval b);
PA_BULKY Value sqrt(Interval a);
PA_BULKY Value exp(Interval a);
PA_BULKY Value sin(Interval a);
PA_BULKY Value cos(Interval a);
PA_BULKY Value acos(Interval a);

}  // namespace rule

struct Axis;
PA_BULKY double edge(const Axis& axis, double index);
PA_BULKY double logarithmic_edge(Axis axis, double index);
PA_BULKY double place(const Axis& axis, double value);

}  // namespace pa
#endif
