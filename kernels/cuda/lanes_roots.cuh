// One pass of narrowing on each box of a batch. An entry is the two ends of each side, as floats.
//
// A box that has stalled is cut `cuts` times, and its parts go on the stack. One that is blurred, or whose sides are
// all under `small` of their scale, is left to the host. With `answers`, it only narrows the batch and gives its fates.
namespace pa {
namespace lanes {

constexpr int kMostCuts = 6;
// Halving a side takes about this much of its score away, since curvature goes with the square of a width.
constexpr float kScoreAfterACut = 0.35f;
// A side of fewer floats than this is not cut.
constexpr float kFewestFloats = 64;

// As search/core/cut.h does it: at 0 if that splits a wide range, by magnitudes across decades, and else off centre.
PA_LANE float cut_of(float lo, float hi) {
  if (lo < -1 && hi > 1) return 0;
  const float far = ::fmaxf(-lo, hi), near = ::fmaxf(::fmaxf(lo, -hi), far > 20 ? 1 : 0);
  const float cut =
      near > 0 && far > 10 * near ? (hi > -lo ? 1 : -1) * ::sqrtf(near) * ::sqrtf(far) : 0.5127f * lo + 0.4873f * hi;
  return ::fminf(::fmaxf(cut, lo), hi);
}

}  // namespace lanes
}  // namespace pa

extern "C" __global__ void __launch_bounds__(128, 4)
    pa_lanes_roots(long long count, const long long* packed, int* batch, long long batch_room, int* stack,
                   long long stack_room, long long top, int* left, int* counters, int* answers, long long cuts,
                   const double* units, const float* small) {
  using namespace pa::lanes;
  const long long item = thread_index();
  const Program<float> program = program_at(packed);
  const Settings settings = {units, nullptr};
  alignas(16) char memory[PA_BYTES];
  Arena arena = {memory};
  Narrowing<Lane> stage(program, settings, arena);
  if (item >= count || arena.used > PA_BYTES) return;

  const int n = program.m.variables;
  const Queue from = {batch, batch_room};
  Bounds<Lane>* const box = stage.box();
  const auto store = [&](Queue to, long long entry, int v, float lo, float hi) {
    to.at(entry, 2 * v) = __float_as_int(lo), to.at(entry, 2 * v + 1) = __float_as_int(hi);
  };
  for (int v = 0; v < n; ++v) box[v] = {__int_as_float(from.at(item, 2 * v)), __int_as_float(from.at(item, 2 * v + 1))};
  stage.run();
  const int fate = static_cast<int>(stage.answer[kFate].x);
  if (answers) {
    for (int v = 0; v < n; ++v) store(from, item, v, box[v].lo.x, box[v].hi.x);
    answers[item] = fate;
  }
  if (answers || fate == kNoSolution) return;

  bool is_small = true;
  for (int v = 0; v < n; ++v) is_small &= any(box[v].width() <= small[v] + small[n] * box[v].size());
  const Bounds<Lane> side = box[static_cast<int>(stage.answer[kVariable].x)];
  const bool can_cut = any(side.width() > side.size() * (kFewestFloats * Lane::kEpsilon) + 1 / Lane::kHuge);
  if (fate == kBlurred || (fate == kStalled && (is_small || !can_cut))) {
    const int entry = atomicAdd(counters + kLeft, 1);
    for (int v = 0; v < n; ++v) store({left, batch_room}, entry, v, box[v].lo.x, box[v].hi.x);
    return;
  }

  // Each byte is the variable of one cut.
  const int times = fate == kShrunk ? 0 : cuts < kMostCuts ? static_cast<int>(cuts) : kMostCuts;
  unsigned long long chosen = 0;
  for (int turn = 0; turn < times; ++turn) {
    int best = 0;
    for (int v = 1; v < n; ++v) best = any(stage.scores()[v] > stage.scores()[best]) ? v : best;
    stage.scores()[best] *= kScoreAfterACut, chosen |= static_cast<unsigned long long>(best) << 8 * turn;
  }
  const long long first = top + atomicAdd(counters + kPushed, 1 << times);
  for (int part = 0; part < 1 << times; ++part) {
    for (int v = 0; v < n; ++v) {
      float lo = box[v].lo.x, hi = box[v].hi.x;
      for (int turn = 0; turn < times; ++turn) {
        const float cut = static_cast<int>(chosen >> 8 * turn & 255) == v ? cut_of(lo, hi) : part >> turn & 1 ? lo : hi;
        lo = part >> turn & 1 ? cut : lo, hi = part >> turn & 1 ? hi : cut;
      }
      store({stack, stack_room}, first + part, v, lo, hi);
    }
  }
}
