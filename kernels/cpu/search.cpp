#include "search.h"

#include <cstring>
#include <optional>
#include <type_traits>

// Clang refuses to hand a vector from a function for AVX2 to one for any x86-64, so it builds for CXXFLAGS alone.
#if !defined(__clang__)
#define PA_WIDE_STAGE static PA_VECTORIZED
#endif
#include "../search/tasks/all.h"
#include "batches/batches.h"

namespace pa {

using namespace search;

namespace {

static_assert(std::extent_v<decltype(Findings::lists)> == kLists);

// What a task's step hands its findings to.
struct Sink {
  Chunk& chunk;
  Pixels& pixels;

  void add(List list, const Interval* box, const Interval* extra = nullptr) { chunk.add(list, box, extra); }
};

struct ThreadScratch {
  Scratch for_steps, for_lanes;
};

void require(bool holds, const char* fault) {
  if (!holds) throw Mismatch(fault);
}

}  // namespace

struct Searcher::State {
  std::vector<double> packed;
  Model model;
  std::vector<ThreadScratch> scratch;
  std::optional<LanesModel> lanes;

  template <class Task>
  std::vector<Findings> run(const Call& call, Team& team) {
    const Canvas canvas = {call.axes.data(), static_cast<int>(call.axes.size())};
    const int64_t row = std::max(canvas.axes, 1) + 1;
    require(call.settings.size() == size_t{kSettingCount<Task>}, "the task has another number of settings");
    const auto settings = read_settings<Task>(call.settings.data());
    require(call.length == model.variables + Task::extra_length(settings, canvas),
            "the task's records have another length");
    require(canvas.axes <= model.variables, "there are more axes than variables");
    require(!Task::kUsesPixels || (call.settled.width == row && (!call.wanted.width || call.wanted.width == row)),
            "the sets of pixels do not fit the axes");
    const long long bytes = bytes_for<Task>(model, settings, canvas);

    std::vector<Findings> found(call.chunks);
    const int size = team.size_for(static_cast<double>(call.allowance) * static_cast<double>(call.chunks));
    scratch.resize(std::max<size_t>(scratch.size(), size));
    team.run(call.chunks, size, [&](int64_t index, int thread) {
      ThreadScratch& thread_scratch = scratch[thread];
      // Nothing that one chunk has learnt may steer the next, which another thread might have run.
      Arena arena(thread_scratch.for_steps.at_least(bytes));
      Stages stages(model, arena);
      Task task(stages, settings, canvas, arena);
      Chunk chunk(model, call, index, stages.ev.spent, found[index], team);
      Sink sink = {chunk, chunk.pixels};
      chunk.take_step = [&](const Interval* record) { task.step(record, sink), stages.ev.spent += kWorkOfAStep; };
      if (!call.in_lanes || !work_in_lanes(chunk, *lanes, thread_scratch.for_lanes)) chunk.work_off();
      chunk.finish();
    });
    return found;
  }
};

std::vector<std::string> node_kinds() {
#define PA_ENTRY(name) #name,
  return {PA_ALL(PA_ENTRY) PA_NODE_KINDS(PA_ENTRY)};
#undef PA_ENTRY
}

std::vector<std::tuple<std::string, std::string, std::string>> model_fields() {
  std::vector<std::tuple<std::string, std::string, std::string>> fields;
  const char* owner;
#define PA_FIELD(Type, name) fields.emplace_back(owner, #Type, #name);
#define PA_ARRAY(Type, name, count) fields.emplace_back("Model", #Type, #name);
#define PA_STRUCT(Name) \
  owner = #Name;        \
  PA_FIELDS_##Name(PA_FIELD)
  PA_STRUCT(Node) PA_STRUCT(Row) PA_STRUCT(Step) PA_STRUCT(Sizes) PA_ARRAYS(PA_ARRAY);
#undef PA_STRUCT
#undef PA_ARRAY
#undef PA_FIELD
  return fields;
}

Searcher::Searcher(const char* packed, size_t bytes, const std::string& unit) : state_(new State) {
  state_->packed.resize(bytes / sizeof(double) + 1);
  std::memcpy(state_->packed.data(), packed, bytes);
  require(unpack(reinterpret_cast<const char*>(state_->packed.data()), static_cast<long long>(bytes), state_->model),
          "the arrays of the packed model do not have its sizes");
  state_->lanes.emplace(state_->model, unit);
}

Searcher::~Searcher() = default;

bool Searcher::has_lanes() { return state_->lanes->runs_in(kDoubles); }

DeviceProgram Searcher::for_device(int stage) { return state_->lanes->for_device(static_cast<lanes::Stage>(stage)); }

StageResult Searcher::run_stage(int stage, bool is_single, std::vector<Interval> records) {
  return try_stage(*state_->lanes, stage, is_single, std::move(records));
}

std::vector<Findings> Searcher::run(const Call& call, Team& team) {
#define PA_TASK(name, Task) \
  if (call.task == #name) return state_->run<Task>(call, team);
  PA_TASKS(PA_TASK)
#undef PA_TASK
  throw Mismatch("there is no task called " + call.task);
}

}  // namespace pa
