// Runs a task of kernels/search on the host. pa_gpu/_backends/search.py describes the call.
//
// A call is made of chunks, each a run of records with an allowance of work. A chunk sees nothing of what the others
// find, so the result does not depend on how many threads share them.
#pragma once

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <tuple>
#include <vector>

#include "../grid.h"
#include "table.h"

namespace pa {

struct Call {
  std::string task;
  std::vector<double> settings;
  bool depth_first;
  bool in_lanes;  // whether to use the stages of kernels/lanes, if the task and the model have any

  const Interval* records;
  int64_t length;         // of a record, in intervals
  const int64_t* starts;  // where each chunk's records begin, and where the last end
  int64_t chunks, allowance;

  // The canvas, for a task that has one. `wanted` has no columns if every pixel is.
  std::vector<Axis> axes;
  Rows settled, wanted;
};

// Those of one chunk.
struct Findings {
  std::vector<Interval> lists[3];  // of records: the open, the found and the given up
  Pile proven_pixels, given_up_pixels;
  int64_t work = 0;
  int64_t lanes = 0, full_lanes = 0;  // of all the batches, and how many of those held a box
};

// What one stage of kernels/lanes made of some records, with a run of answers for each.
struct StageResult {
  std::vector<Interval> records;
  std::vector<double> answers;
};

// A stage of kernels/lanes, for kernels/cuda/lanes.cuh. It has no tables if the model does not run in single precision.
struct DeviceProgram {
  std::string tables;                            // the arrays of its Program, in order
  std::vector<int> kinds;                        // of its nodes
  long long bytes = 0, work = 0, equations = 0;  // the memory and the work of one box, and the model's equations
};

// The vector units that this processor has for the lanes, the best first.
std::vector<std::string> vector_units();

// The names of the kinds of node, in the order of their numbers.
std::vector<std::string> node_kinds();

// The struct, the type and the name of each field of a packed model, in order. Its arrays are the fields of "Model".
std::vector<std::tuple<std::string, std::string, std::string>> model_fields();

// Something in a model or in a call does not fit this build of the kernels.
struct Mismatch : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class Searcher {
 public:
  // With no `unit`, the best is used.
  Searcher(const char* packed, size_t bytes, const std::string& unit);
  ~Searcher();

  bool has_lanes();
  DeviceProgram for_device(int stage);
  std::vector<Findings> run(const Call& call, Team& team);
  // For tests, and the check of a GPU. A record is a box, and for the tiles a cut for each axis.
  StageResult run_stage(int stage, bool is_single, std::vector<Interval> records);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace pa
