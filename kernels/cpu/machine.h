// Runs a tape over a batch of boxes.
#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "../rules.h"

namespace pa {

constexpr int kLanes = 64;

// One interval for each box of a batch.
struct alignas(64) Lanes {
  double lo[kLanes], hi[kLanes];
};

// A tape, with its values assigned to registers that are used again once they are dead.
// The variables and then the constants have the first registers, and keep them.
struct Program {
  struct Instruction {
    int opcode, result, a, b, c;
  };

  Program(const std::vector<std::pair<std::string, std::vector<int>>>& tape, const std::vector<int>& tape_outputs,
          int variables);

  std::vector<Instruction> code;
  std::vector<int> outputs;
  int variable_count, constant_count = 0, register_count;
  double nanoseconds = 5;  // roughly, for one box
};

// A batch first goes through the tape on plain intervals, one instruction at a time across its lanes. The few lanes
// that met a pole, a jump or the edge of a domain then go through it again singly, on whole Values.
class Machine {
 public:
  // `constants` holds the low and high of each. They are the same in all lanes until `set_constants`.
  void load(const Program& program, const double* constants);
  void set_constants(int lane, const double* constants);
  Lanes& variable(int index) { return registers_[index]; }
  void run(int lanes);

  Value result(int output, int lane) {
    const int at = program_->outputs[output];
    if (!irregular_[lane]) return span(registers_[at].lo[lane], registers_[at].hi[lane]);
    if (lane != exact_lane_) run_exactly(lane);
    return values_[at];
  }

 private:
  void run_exactly(int lane);

  const Program* program_ = nullptr;
  std::vector<Lanes> registers_;
  std::vector<Value> values_;
  alignas(64) int64_t irregular_[kLanes] = {};
  int exact_lane_ = -1;
};

}  // namespace pa
