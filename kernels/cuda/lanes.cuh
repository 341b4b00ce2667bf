// What the kernels of the stages share. _backends/cuda/stages.py writes a model's PA_SIZES and PA_BYTES before it.
//
// A thread is one lane. Its arrays are in local memory, which the hardware interleaves among the threads of a warp, and
// they all take the same way through the model. So their reads are coalesced, as are those of a queue's entries.
namespace pa {
namespace lanes {

// Entries of 32-bit fields, with each field of all the entries together.
struct Queue {
  int* fields;
  long long room;

  PA_LANE int& at(long long entry, int field) const { return fields[field * room + entry]; }
};

// A launch counts the entries that it adds to the stack, and those that it leaves to the host.
enum Counter { kPushed, kLeft };

PA_LANE long long thread_index() { return static_cast<long long>(blockIdx.x) * blockDim.x + threadIdx.x; }

// The packed model is followed by the tables of its program. With constant sizes, their places are constants too.
PA_LANE Program<float> program_at(const long long* packed) {
  Program<float> program;
  Model& m = program.m;
  static_cast<search::Sizes&>(m) = search::Sizes PA_SIZES;
  const char* at = reinterpret_cast<const char*>(packed) + 8 + (sizeof(search::Sizes) + 7) / 8 * 8;
  const auto next = [&](auto*& items, int count, bool is_packed = false) {
    items = (decltype(+items))(at + 8 * is_packed);
    at += is_packed ? 8 + (count * sizeof(*items) + 7) / 8 * 8 : count * sizeof(*items);
  };
#define PA_ARRAY(Type, name, count) next(m.name, m.count, true);
  PA_ARRAYS(PA_ARRAY)
#undef PA_ARRAY
  next(program.columns.start, m.columns + 1), next(program.columns.row, m.entries),
      next(program.columns.entry, m.entries);
  next(program.edge, m.edges), next(program.sum, m.nodes), next(program.outer, m.rows), next(program.inner, m.rows);
  return program;
}

}  // namespace lanes
}  // namespace pa

// A thread copies one entry from one queue to another.
extern "C" __global__ void __launch_bounds__(128)
    pa_lanes_move(long long count, long long fields, int* from, long long from_room, long long from_first, int* to,
                  long long to_room, long long to_first) {
  using namespace pa::lanes;
  const long long item = thread_index();
  for (int field = 0; item < count && field < fields; ++field) {
    Queue{to, to_room}.at(to_first + item, field) = Queue{from, from_room}.at(from_first + item, field);
  }
}
