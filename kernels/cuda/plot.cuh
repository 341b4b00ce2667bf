// The body of every plot kernel. pa_gpu/_backends/cuda/source.py puts it after interval.h and rules.h, and adds a
// Relation for each tape: a struct with kVariables, kOutputs and run(box, constants, outputs).
namespace pa {

// Each operation is compiled once and called, so that compile time grows slowly with the length of a relation.
namespace call {
#define PA_ONE(name) \
  inline __device__ __noinline__ Value name(Value a) { return op::name(a); }
#define PA_TWO(name) \
  inline __device__ __noinline__ Value name(Value a, Value b) { return op::name(a, b); }
PA_OPERATIONS(PA_ONE, PA_TWO)
#undef PA_ONE
#undef PA_TWO
inline __device__ __noinline__ Value where(Value a, Value b, Value c) { return op::where(a, b, c); }
}  // namespace call

// What a thread's item is, and what the thread writes.
constexpr long long kCull = 0;     // a tile: states[item] is 0 if it is empty, 1 if in doubt and 2 if full
constexpr long long kFill = 1;     // a pixel of a tile in `live`: 1 into `grid` if the relation may hold
constexpr long long kMeasure = 2;  // a pixel, in tiles of one: the lower bound into numbers[item]
constexpr long long kEnclose = 3;  // a box, which `axes` then holds: three numbers for each output

// One variable's window of pixels, cut into tiles of 2^shift that are anchored at pixel 0.
struct Port {
  long long first, stop, shift, first_tile, tiles, stride;
};

// All modes share one call of the relation, which keeps the kernel small. Tiles are numbered from `base`.
template <class Relation>
__device__ __forceinline__ void plot(long long mode, long long center, long long base, long long count,
                                     const double* constants, const double* axes, const long long* port_fields,
                                     const long long* live, unsigned char* states, bool* grid, double* numbers) {
  constexpr int kVariables = Relation::kVariables;
  const long long item = static_cast<long long>(blockIdx.x) * blockDim.x + threadIdx.x;
  if (item >= count) return;

  Interval box[kVariables + 1];
  long long place = 0;
  bool full = false;
  if (mode == kEnclose) {
#pragma unroll
    for (int axis = 0; axis < kVariables; ++axis) {
      box[axis] = {axes[2 * (item * kVariables + axis)], axes[2 * (item * kVariables + axis) + 1]};
    }
  } else {
    const Port* ports = reinterpret_cast<const Port*>(port_fields);
    long long tile = item, within = 0;
    if (mode == kFill) {
      long long bits = 0;
      for (int axis = 0; axis < kVariables; ++axis) bits += ports[axis].shift;
      tile = live[item >> bits];
      within = item & ((1LL << bits) - 1);
      full = states[tile] == 2;
    }
    tile += base;
#pragma unroll
    for (int axis = kVariables - 1; axis >= 0; --axis) {
      const Port port = ports[axis];
      long long first = (port.first_tile + tile % port.tiles) << port.shift, length = 1LL << port.shift;
      tile /= port.tiles;
      if (mode == kFill) {
        first += within & (length - 1);
        within >>= port.shift;
        length = 1;
        if (first < port.first || first >= port.stop) return;
        place += (first - port.first) * port.stride;
      }
      if (full) continue;
      const Axis along = reinterpret_cast<const Axis*>(axes)[axis];
      const double from = static_cast<double>(first), to = static_cast<double>(first + length);
      box[axis] = center ? centers(along, from, to) : pixels(along, from, to);
    }
  }
  // Threads that share a pixel, because an axis is summed away, all write the same 1.
  if (full) {
    grid[place] = true;
    return;
  }

  Value outputs[Relation::kOutputs];
  Relation::run(box, constants, outputs);
  if (mode == kCull) {
    states[item] = static_cast<unsigned char>((outputs[0].hi > 0) + (outputs[0].lo > 0));
  } else if (mode == kFill) {
    if (outputs[0].hi > 0) grid[place] = true;
  } else if (mode == kMeasure) {
    numbers[item] = outputs[0].flags & kEmpty ? infinity() : outputs[0].lo;
  } else {
    const double not_a_number = __longlong_as_double(0x7ff8000000000000LL);
#pragma unroll
    for (int output = 0; output < Relation::kOutputs; ++output) {
      double* result = numbers + 3 * (item * Relation::kOutputs + output);
      result[0] = outputs[output].flags & kEmpty ? not_a_number : outputs[output].lo;
      result[1] = outputs[output].flags & kEmpty ? not_a_number : outputs[output].hi;
      result[2] = outputs[output].flags & kPartial;
    }
  }
}

}  // namespace pa
