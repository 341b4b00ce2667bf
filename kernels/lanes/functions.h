// The functions of one argument that run in lanes. Each gives:
//
//   at(x)                   its value at a point
//   image(x)                its values on an interval, wherever it is defined
//   is_regular(x)           whether it is defined and continuous on the whole interval
//   preimage(f, x)          the part of x on which it is defined and lies in f
//   turns(x, slope, visit)  calls visit(place, value) with bounds on each point of a regular x at which it has this
//                           slope, or a kink. Further points do no harm.
//
// They are built from operations that round outward, except where a comment counts the roundings.
#ifndef PA_LANES_FUNCTIONS_H
#define PA_LANES_FUNCTIONS_H

#ifndef PA_LANES_ELEMENTARY_H
#include "elementary.h"
#endif

namespace pa {
namespace lanes {

// The host calls these, since inlining them everywhere would only make the code larger.
template <class V>
PA_LANE_STAGE Bounds<V> exp_of(const Bounds<V>& x) {
  return exp(x);
}

template <class V>
PA_LANE_STAGE Bounds<V> log_of(const Bounds<V>& x) {
  return log(x);
}

template <class V>
PA_LANE Bounds<V> exactly(V x) {
  return {x, x};
}

template <class V>
struct Continuous {
  PA_LANE Mask<V> is_regular(Bounds<V>) const { return Mask<V>::all(true); }
};

template <class V>
struct Exp : Continuous<V> {
  using B = Bounds<V>;

  PA_LANE B at(V x) const { return exp_at(x); }
  PA_LANE B image(B x) const { return exp_of(x); }
  PA_LANE B preimage(B f, B x) const { return common(x, log_of(f)); }

  template <class Visit>
  PA_LANE void turns(B, V slope, Visit visit) const {
    visit(log_at(slope), exactly(slope));
  }
};

// The logarithm to the base whose natural logarithm is `unit`.
template <class V>
struct Log {
  using B = Bounds<V>;
  double unit;

  PA_LANE B at(V x) const { return V(1 / unit) * log_at(x); }
  PA_LANE B image(B x) const { return V(1 / unit) * log_of(x); }
  PA_LANE Mask<V> is_regular(B x) const { return x.lo > 0; }
  PA_LANE B preimage(B f, B x) const { return common(x, exp_of(V(unit) * f)); }

  template <class Visit>
  PA_LANE void turns(B, V slope, Visit visit) const {
    const B place = B::near(1 / (slope * unit), 3);
    visit(place, image(place));
  }
};

template <class V>
struct Sqrt {
  using B = Bounds<V>;

  PA_LANE B at(V x) const { return B::near(sqrt(greatest(x, 0)), 1); }
  PA_LANE B image(B x) const { return sqrt(x); }
  PA_LANE Mask<V> is_regular(B x) const { return x.lo >= 0; }
  PA_LANE B preimage(B f, B x) const { return common(x, square(f)); }

  template <class Visit>
  PA_LANE void turns(B, V slope, Visit visit) const {
    const B value = B::near(0.5 / slope, 1);
    visit(square(value), value);
  }
};

// The bounds on both of two points that mirror each other, for a function that is odd or even.
template <class V, class Visit>
PA_LANE void visit_pair(Bounds<V> place, Bounds<V> value, bool is_odd, Visit visit) {
  visit(place, value);
  visit(-place, is_odd ? -value : value);
}

// 1 / x
template <class V>
struct Reciprocal {
  using B = Bounds<V>;

  PA_LANE B at(V x) const { return B::near(1 / x, 1); }
  PA_LANE B image(B x) const { return reciprocal(x); }
  PA_LANE Mask<V> is_regular(B x) const { return !x.holds_zero(); }
  PA_LANE B preimage(B f, B x) const { return x.as_factor({1, 1}, f); }

  template <class Visit>
  PA_LANE void turns(B, V slope, Visit visit) const {
    const B value = sqrt(exactly(-slope));
    visit_pair(reciprocal(value), value, true, visit);
  }
};

// x / (x + k), which is 1 - k / (x + k). Near x = 0 only the first form is exact, and far away only the second is
// tight.
template <class V>
struct Saturation {
  using B = Bounds<V>;
  B k;

  PA_LANE B at(V x) const {
    const B inverse = reciprocal(exactly(x) + k);
    return common(x * inverse, B{1, 1} - k * inverse);
  }
  PA_LANE B image(B x) const { return B::where(is_regular(x), joined(at(x.lo), at(x.hi)), B::everything()); }
  PA_LANE Mask<V> is_regular(B x) const { return !(x + k).holds_zero(); }
  PA_LANE B preimage(B f, B x) const { return common(x, -k * Saturation{{-1, -1}}.image(f)); }

  // The slope is k / (x + k)^2.
  template <class Visit>
  PA_LANE void turns(B x, V slope, Visit visit) const {
    const B distance = sqrt(k * reciprocal(exactly(slope)));
    const B sum = B::where(x.lo + k.hi > 0, distance, -distance);
    visit(sum - k, B{1, 1} - slope * sum);
  }
};

// x^p for a constant p that is not a whole number, or a whole p above 2. Only the second kind takes a negative x.
template <class V>
struct Power {
  using B = Bounds<V>;
  B p;
  int whole;  // or 0
  bool is_rising;

  PA_LANE static B raised(B x, B exponent) { return exp_of(exponent * log_of(x)); }
  PA_LANE bool is_odd() const { return whole & 1; }

  // However it is grouped, a product of n factors has n - 1 roundings. What underflows stays below kTiny.
  PA_LANE B at(V x) const {
    if (!whole) return raised(exactly(x), p);
    V value = whole & 1 ? x : V(1);
    for (int rest = whole >> 1; rest; rest >>= 1) {
      x *= x;
      if (rest & 1) value *= x;
    }
    return B::near(value, whole);
  }

  PA_LANE B image(B x) const {
    if (!whole) return raised(x, p);
    if (is_odd()) return {at(x.lo).lo, at(x.hi).hi};
    return {greatest(at(x.magnitude().lo).lo, 0), at(x.size()).hi};
  }

  PA_LANE Mask<V> is_regular(B x) const { return whole ? Mask<V>::all(true) : is_rising ? x.lo >= 0 : x.lo > 0; }

  PA_LANE B preimage(B f, B x) const {
    const B inverse = reciprocal(p);
    if (!is_odd()) return whole ? x.with_size(raised(f, inverse)) : common(x, raised(f, inverse));
    const B low = raised(exactly(abs(f.lo)), inverse), high = raised(exactly(abs(f.hi)), inverse);
    return common(x, {V::where(f.lo > 0, low.lo, -low.hi), V::where(f.hi < 0, -high.lo, high.hi)});
  }

  // Where p x^(p - 1) is the slope, x^p is x slope / p.
  template <class Visit>
  PA_LANE void turns(B, V slope, Visit visit) const {
    const B ratio = (slope * reciprocal(p)).magnitude(), place = raised(ratio, reciprocal(p - B{1, 1}));
    whole ? visit_pair(place, place * ratio, is_odd(), visit) : visit(place, place * ratio);
  }
};

// a x + b x^2 + c x^3, whose coefficients are each off by at most `slack` of their size.
template <class V>
struct Cubic : Continuous<V> {
  using B = Bounds<V>;
  V a, b, c;
  double slack;
  bool is_parabola;

  PA_LANE V sizes(V x) const { return x * (abs(a) + x * (abs(b) + x * abs(c))); }

  // Horner's rule and the coefficients make six roundings. The rest is for `turns`. No coefficient is below 1 / kHuge,
  // so an inner product underflows only if |x| is below 1.
  PA_LANE B at(V x) const { return B::around(x * (a + x * (b + x * c)), sizes(abs(x)) * (slack + 12 * V::kEpsilon)); }

  PA_LANE B image(B x) const {
    B result = joined(at(x.lo), at(x.hi));
    turns(x, 0,
          [&](B place, B value) { result = B::where(common(place, x).is_empty(), result, joined(result, value)); });
    return result;
  }

  // A parabola is b (x + shift)^2 less a constant. A true cubic is left to the linear relaxation.
  PA_LANE B preimage(B f, B x) const {
    if (!is_parabola) return x;
    const double units = 2 + 4 * slack / V::kEpsilon;
    const B shift = B::near(a / (2 * b), units), distance = sqrt(f * B::near(1 / b, units) + square(shift));
    return common(x, (x + shift).with_size(distance) - shift);
  }

  // The roots of the derivative, by the formula that cancels nothing. They are exact for a cubic whose coefficients
  // are a few roundings away, and whose extremes therefore differ from ours by no more than `at` allows. With no real
  // root, the formula gives the point of inflection. A root that is NaN counts as the low end.
  template <class Visit>
  PA_LANE void turns(B x, V slope, Visit visit) const {
    const auto offer = [&](V root) {
      const V place = least(greatest(root, x.lo), x.hi);
      const V error = abs(slope * place) * (8 * V::kEpsilon);
      visit(exactly(place), at(place) + B{-error, error});
    };
    const V first = a - slope;
    if (is_parabola) return offer(first * (-0.5 / b));
    const V root = sqrt(greatest(b * b - (3 * c) * first, 0)), q = V::where(b < 0, root, -root) - b;
    offer(q * (1 / (3 * c))), offer(first / q);
  }
};

template <class V>
struct Abs : Continuous<V> {
  using B = Bounds<V>;

  PA_LANE B at(V x) const { return exactly(abs(x)); }
  PA_LANE B image(B x) const { return x.magnitude(); }
  PA_LANE B preimage(B f, B x) const { return x.with_size(f); }

  template <class Visit>
  PA_LANE void turns(B, V, Visit visit) const {
    visit(B{0, 0}, B{0, 0});
  }
};

// sin(x + phase), for a phase of 0 or a quarter turn. Angles are measured from the nearest crest.
template <class V>
struct Wave : Continuous<V> {
  using B = Bounds<V>;
  double phase;

  PA_LANE Reduced<V> from_crest(V x) const { return Reduced<V>(x, 2 * kPi, kPi / 2 - phase); }
  PA_LANE B at(V x) const { return sin_at(x, phase); }

  PA_LANE B image(B x) const {
    const V middle = x.center();
    const Reduced<V> reduced = from_crest(middle);
    const V reach = x.reach(middle) + reduced.error + 8 * V::kEpsilon, distance = abs(reduced.angle);
    const B ends = joined(at(x.lo), at(x.hi));
    return {V::where(kPi - distance > reach, ends.lo, -1), V::where(distance > reach, ends.hi, 1)};
  }

  // The distance from a crest must lie in `allowed`. Each end moves inward to the next angle at which it does. That is
  // widened by the error of the reduction, which is then taken off the move again.
  PA_LANE B preimage(B f, B x) const {
    const B allowed = {acos_at(least(greatest(f.hi, -1), 1)).lo, acos_at(least(greatest(f.lo, -1), 1)).hi};
    const auto move = [&](V end, double direction) {
      const Reduced<V> reduced = from_crest(end);
      const V t = direction * reduced.angle, error = reduced.error + 16 * V::kEpsilon;
      const V near = allowed.lo - error, far = allowed.hi + error;
      const V next = V::where(t < -far, -far, V::where(abs(t) < near, near, V::where(t > far, 2 * kPi - far, t)));
      return greatest((next - t) - error, 0);
    };
    return common(x, B::outward(x.lo + move(x.lo, 1), x.hi - move(x.hi, -1)));
  }

  // The slope is -sin(t), at t = acos(slope) - pi/2 with the value sqrt(1 - slope^2), and at t = 3 pi/2 - acos(slope)
  // with its negative. Of each kind only the one nearest the middle can be in a range that is narrower than a period.
  template <class Visit>
  PA_LANE void turns(B x, V slope, Visit visit) const {
    const V s = least(greatest(slope, -1), 1), middle = x.center(), angle = acos_at(s).center();
    const B height = B::near(sqrt((1 - s) * (1 + s)), 3);
    const Reduced<V> reduced = from_crest(middle);
    const V error = 2 * reduced.error + 64 * V::kEpsilon;
    const auto offer = [&](V t, B value) {
      const V away = t - reduced.angle;
      const B place = B::around(middle + (away - nearest_whole(away * (0.5 / kPi)) * (2 * kPi)), error);
      visit(B::where(x.width() + 4 * error < 6.2, place, x), value);
    };
    offer(angle - kPi / 2, height), offer(1.5 * kPi - angle, -height);
  }
};

template <class V>
struct Tan {
  using B = Bounds<V>;

  PA_LANE_STAGE B at(V x) const { return sin_at(x, 0) * reciprocal(sin_at(x, kPi / 2)); }
  PA_LANE B image(B x) const { return B::where(is_regular(x), {at(x.lo).lo, at(x.hi).hi}, B::everything()); }

  PA_LANE Mask<V> is_regular(B x) const {
    const Reduced<V> reduced(x.center(), kPi, 0);
    return abs(reduced.angle) + x.reach(x.center()) + reduced.error < kPi / 2 - 8 * V::kEpsilon;
  }

  // The zero in the middle of the branch that a point is on, or else beside it.
  PA_LANE static B zero_near(V x) { return B::near(Reduced<V>(x, kPi, 0).periods * kPi, 2); }

  // Solutions recur with the period. An end that is past the one of its own branch moves to the next.
  PA_LANE B preimage(B f, B x) const {
    const B angles = {atan_at(f.lo).lo, atan_at(f.hi).hi}, period = B::near(kPi, 1);
    const auto first = [&](V end, B part) {
      const B own = zero_near(end) + part;
      const Mask<V> is_clear = (own - period).hi < end;
      return V::where(is_clear, V::where(own.hi < end, (own + period).lo, own.lo), end);
    };
    return common(x, {first(x.lo, angles), -first(-x.hi, -angles)});
  }

  // The slope is 1 + tan^2.
  template <class Visit>
  PA_LANE void turns(B x, V slope, Visit visit) const {
    const B value = sqrt(exactly(slope) - B{1, 1}), zero = zero_near(x.center());
    visit_pair(B{atan_at(value.lo).lo, atan_at(value.hi).hi}, value, true,
               [&](B place, B there) { visit(zero + place, there); });
  }
};

template <class V>
struct Atan : Continuous<V> {
  using B = Bounds<V>;

  PA_LANE_STAGE B at(V x) const { return atan_at(x); }
  PA_LANE B image(B x) const { return {at(x.lo).lo, at(x.hi).hi}; }

  PA_LANE B preimage(B f, B x) const {
    constexpr double kSteepest = 1.5707;
    const Tan<V> tan;
    return common(x, {V::where(f.lo > -kSteepest, tan.at(least(f.lo, kSteepest)).lo, -infinity()),
                      V::where(f.hi < kSteepest, tan.at(greatest(f.hi, -kSteepest)).hi, infinity())});
  }

  // The slope is 1 / (1 + x^2).
  template <class Visit>
  PA_LANE void turns(B, V slope, Visit visit) const {
    const B place = sqrt(B::near((1 - slope) / slope, 2));
    visit_pair(place, image(place), true, visit);
  }
};

template <class V>
struct Tanh : Continuous<V> {
  using B = Bounds<V>;

  // (1 - e) / (1 + e) for e = exp(-2 |x|), which is at most 1. An error in e is at most doubled.
  PA_LANE B at(V x) const {
    const V e = exp_at(-2 * abs(x)).hi, size = (1 - e) / (1 + e);
    return common(B{-1, 1}, B::around(V::where(x < 0, -size, size), (8 * e + 3) * V::kEpsilon));
  }
  PA_LANE B image(B x) const { return {at(x.lo).lo, at(x.hi).hi}; }

  // Half the logarithm of (1 + f) / (1 - f), a quotient with three roundings.
  PA_LANE static B inverse(B f) {
    const B twice = log_of(B::outward((1 + f.lo) / (1 - f.lo), (1 + f.hi) / (1 - f.hi), 2));
    return B::outward(0.5 * twice.lo, 0.5 * twice.hi, 0);
  }
  PA_LANE B preimage(B f, B x) const { return common(x, inverse(common(f, {-1, 1}))); }

  // The slope is 1 - tanh^2.
  template <class Visit>
  PA_LANE void turns(B, V slope, Visit visit) const {
    const B value = common(B::near(sqrt(greatest(1 - slope, 0)), 2), {0, 1});
    visit_pair(inverse({least(value.lo, 1), value.hi}), value, true, visit);
  }
};

// sinh if it is odd, and else cosh. Each is the other's slope, and cosh^2 is 1 + sinh^2.
template <class V>
struct Hyperbolic : Continuous<V> {
  using B = Bounds<V>;
  bool is_odd;

  PA_LANE_STAGE B at(V x) const {
    const B e = exp_at(abs(x)), size = V(0.5) * (is_odd ? e - reciprocal(e) : e + reciprocal(e));
    return is_odd ? B::where(x < 0, -size, size) : size;
  }

  PA_LANE B image(B x) const {
    x = is_odd ? x : x.magnitude();
    return {at(x.lo).lo, at(x.hi).hi};
  }

  // For values of sinh or of cosh that are not negative: those of the other.
  PA_LANE static B other(B value, bool of_sinh) { return sqrt(square(value) + exactly<V>(of_sinh ? 1 : -1)); }
  PA_LANE static B argument(B value, bool of_sinh) { return log_of(value + other(value, of_sinh)); }

  PA_LANE B preimage(B f, B x) const {
    if (!is_odd) return x.with_size(argument({greatest(f.lo, 1), greatest(f.hi, 1)}, false));
    const B low = argument(exactly(least(abs(f.lo), V::kMost)), true);
    const B high = argument(exactly(least(abs(f.hi), V::kMost)), true);
    return common(x, {V::where(f.lo > 0, low.lo, -low.hi), V::where(f.hi < 0, -high.lo, high.hi)});
  }

  template <class Visit>
  PA_LANE void turns(B, V slope, Visit visit) const {
    const B size = exactly(abs(slope));
    visit_pair(argument(size, !is_odd), other(size, !is_odd), is_odd, visit);
  }
};

// A line, and the range of what the function differs from it by.
template <class V>
struct Line {
  V slope;
  Bounds<V> rest;
  V blur;  // about how much of the rest is from rounding
};

// The line has the slope of the chord, which leaves the least rest. The extremes of that are at the ends and the turns.
// Where the function is not regular, the slope is NaN.
template <class V, class Function>
PA_LANE Line<V> line_through(const Function& function, Bounds<V> x) {
  using B = Bounds<V>;
  const B start = function.at(x.lo), end = function.at(x.hi);
  const V slope =
      V::where(function.is_regular(x), (end.center() - start.center()) / x.width(), V(infinity()) - infinity());
  B rest = joined(start - slope * exactly(x.lo), end - slope * exactly(x.hi));
  function.turns(x, slope, [&](B place, B value) {
    place = common(place, x);
    rest = B::where(place.is_empty(), rest, joined(rest, value - slope * place));
  });
  return {slope, rest, start.width() + end.width()};
}

}  // namespace lanes
}  // namespace pa

#endif
