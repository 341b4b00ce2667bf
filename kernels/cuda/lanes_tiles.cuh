// Judges the parts of each tile of a batch. An entry is the first pixel and the stop of each axis.
//
// `edges` has a run of `edge_room` for each axis, each edge as the floats just below and just above it. Proven pixels
// are set in `proven`, a dense grid with 32 to a word along the last axis, and open parts go on the stack. A tile that
// is blurred or not regular, and a pixel that stays open, is left to the host. With `answers`, it only gives each
// tile's open parts, and above those its proven ones.
namespace pa {
namespace lanes {

// A larger part that is filled is cut again, so that no thread paints for long.
constexpr int kMostPainted = 64;

PA_LANE int middle_of(int first, int stop) { return stop - first > 1 ? (first + stop) / 2 : stop; }

}  // namespace lanes
}  // namespace pa

extern "C" __global__ void __launch_bounds__(128, 4)
    pa_lanes_tiles(long long count, const long long* packed, int* batch, long long batch_room, int* stack,
                   long long stack_room, long long top, int* left, int* counters, int* answers, const float* edges,
                   long long edge_room, const long long* strides, unsigned int* proven) {
  using namespace pa::lanes;
  const long long item = thread_index();
  const Program<float> program = program_at(packed);
  alignas(16) char memory[PA_BYTES];
  Arena arena = {memory};
  Tiles<Lane> stage(program, {}, arena);
  if (item >= count || arena.used > PA_BYTES) return;

  const int axes = program.m.variables;
  const Queue from = {batch, batch_room};
  bool is_pixel = true;
  for (int a = 0; a < axes; ++a) is_pixel &= from.at(item, 2 * a + 1) - from.at(item, 2 * a) == 1;
  for (int a = 0; a < axes; ++a) {
    const int first = from.at(item, 2 * a), stop = from.at(item, 2 * a + 1), middle = middle_of(first, stop);
    const float* const edge = edges + 2 * a * edge_room;
    const Bounds<Lane> side = stage.box()[a] = {edge[2 * first], edge[2 * stop + 1]};
    stage.given()[a] = is_pixel ? exactly(side.center()) : Bounds<Lane>{edge[2 * middle], edge[2 * middle + 1]};
  }
  stage.run();
  const auto answer = [&](int place) { return static_cast<int>(stage.answer[place].x); };
  const int fate = answer(kFate), open = fate == kNoSolution ? 0 : answer(kOpenParts);
  const int solved = answer(kPartsWithASolution) & open, filled = answer(kFilledParts) & open;
  if (answers) answers[item] = open | (solved | filled) << 16;
  if (answers || !open) return;
  if (!(is_pixel && solved) && (is_pixel || fate == kBlurred || !answer(kIsRegular))) {
    const int entry = atomicAdd(counters + kLeft, 1);
    for (int field = 0; field < 2 * axes; ++field) Queue{left, batch_room}.at(entry, field) = from.at(item, field);
    return;
  }

  // The lower part of a pixel is the whole of it.
  for (int part = 0; part < 1 << axes; ++part) {
    const auto end = [&](int a, int which) {
      const int first = from.at(item, 2 * a), stop = from.at(item, 2 * a + 1), upper = part >> a & 1;
      return which == upper ? (upper ? stop : first) : middle_of(first, stop);
    };
    long long pixels = is_pixel ? part == 0 : open >> part & 1;
    for (int a = 0; a < axes; ++a) pixels *= end(a, 1) - end(a, 0);
    if (!pixels) continue;
    const bool is_proven = is_pixel || (pixels == 1 && (solved >> part & 1)) || (filled >> part & 1);
    if (!is_proven || pixels > kMostPainted) {
      const long long entry = top + atomicAdd(counters + kPushed, 1);
      for (int field = 0; field < 2 * axes; ++field)
        Queue{stack, stack_room}.at(entry, field) = end(field / 2, field % 2);
      continue;
    }
    for (int pixel = 0; pixel < pixels; ++pixel) {
      long long bit = 0;
      for (int a = 0, rest = pixel; a < axes; ++a) {
        const int length = end(a, 1) - end(a, 0);
        bit += (end(a, 0) + rest % length) * strides[a], rest /= length;
      }
      atomicOr(proven + (bit >> 5), 1u << (bit & 31));
    }
  }
}
