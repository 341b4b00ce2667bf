#include "machine.h"

#include <algorithm>
#include <stdexcept>

#include "../opcodes.h"
#include "parallel.h"

namespace pa {
namespace {

#define PA_ENTRY(name) #name,
const char* const kNames[] = {PA_ALL(PA_ENTRY)};
#undef PA_ENTRY

// Fills `out` with rule(lane), and notes the lanes where a plain interval does not tell the whole story.
template <class Rule>
inline void across(int lanes, Lanes& out, int64_t* irregular, Rule rule) {
#if defined(__clang__)
#pragma clang loop vectorize(assume_safety)
#else
#pragma GCC ivdep
#endif
  for (int lane = 0; lane < lanes; ++lane) {
    const Value value = rule(lane);
    out.lo[lane] = value.lo;
    out.hi[lane] = value.hi;
    irregular[lane] |= value.flags;
  }
}

inline Interval at(const Lanes& in, int lane) { return {in.lo[lane], in.hi[lane]}; }
inline Value whole(const Lanes& in, int lane) { return span(in.lo[lane], in.hi[lane]); }

PA_VECTORIZED void run_plainly(const Program& program, Lanes* registers, int64_t* irregular, int lanes) {
  std::fill_n(irregular, kLanes, 0);
  for (const Program::Instruction& step : program.code) {
    const Lanes &a = registers[step.a], &b = registers[step.b], &c = registers[step.c];
    Lanes& out = registers[step.result];
    if (step.opcode == code_divide) {
      // rule::divide without its branch, so that it vectorizes.
      across(lanes, out, irregular, [&](int i) { return rule::quotient(at(a, i), at(b, i)); });
      for (int i = 0; i < lanes; ++i) irregular[i] |= rule::holds_zero(at(b, i)) ? int64_t{kPartial} : 0;
      continue;
    }
    switch (step.opcode) {
#define PA_CASE(name, ...)                                             \
  case code_##name:                                                    \
    across(lanes, out, irregular, [&](int i) { return __VA_ARGS__; }); \
    break;
#define PA_ONE(name) PA_CASE(name, rule::name(at(a, i)))
#define PA_TWO(name) PA_CASE(name, rule::name(at(a, i), at(b, i)))
      PA_UNARY(PA_ONE)
      PA_BINARY(PA_TWO)
      PA_COMPARISONS(PA_TWO)
      PA_CASE(where, op::where(whole(a, i), whole(b, i), whole(c, i)))
      PA_CASE(steady, op::steady(whole(a, i)))
      PA_CASE(tighten, op::tighten(whole(a, i), whole(b, i)))
      PA_CASE(bounded, op::bounded(whole(a, i), whole(b, i)))
      PA_CASE(regardless, whole(a, i))
      PA_CASE(lesser, op::lesser(whole(a, i), whole(b, i)))
#undef PA_CASE
#undef PA_ONE
#undef PA_TWO
    }
  }
}

int opcode_of(const std::string& name) {
  const auto found = std::find(std::begin(kNames), std::end(kNames), name);
  if (found == std::end(kNames)) throw std::invalid_argument("no interval rule for " + name);
  return static_cast<int>(found - std::begin(kNames));
}

// Roughly, for one box.
double nanoseconds_for(int opcode) {
  if (code_besselj <= opcode && opcode <= code_besselk) return 5000;
  if ((code_lambertw <= opcode && opcode <= code_trigamma) || opcode == code_spherical || opcode == code_hurwitz)
    return 600;
  return (code_cbrt <= opcode && opcode <= code_erf) || (code_power <= opcode && opcode <= code_hypot) ? 30 : 1.5;
}

}  // namespace

Program::Program(const std::vector<std::pair<std::string, std::vector<int>>>& tape,
                 const std::vector<int>& tape_outputs, int variables)
    : variable_count(variables) {
  const auto is_load = [&](size_t value) { return tape[value].first == "variable" || tape[value].first == "constant"; };
  std::vector<size_t> last_use(tape.size(), 0);
  for (size_t value = 0; value < tape.size(); ++value) {
    constant_count += tape[value].first == "constant";
    if (is_load(value)) continue;
    for (int argument : tape[value].second) last_use.at(argument) = value;
  }
  for (int output : tape_outputs) last_use.at(output) = tape.size();

  register_count = variable_count + constant_count;
  std::vector<int> home(tape.size()), free;
  for (size_t value = 0; value < tape.size(); ++value) {
    const auto& [name, arguments] = tape[value];
    if (is_load(value)) {
      home[value] = arguments.at(0) + (name == "constant" ? variable_count : 0);
      continue;
    }
    // The result's register is taken before the arguments' are freed, so a rule never writes what it reads.
    if (free.empty()) free.push_back(register_count++);
    home[value] = free.back();
    free.pop_back();
    const auto argument = [&, &list = arguments](size_t index) {
      return home[list.at(std::min(index, list.size() - 1))];
    };
    code.push_back({opcode_of(name), home[value], argument(0), argument(1), argument(2)});
    nanoseconds += nanoseconds_for(code.back().opcode);
    for (int used : arguments) {
      if (last_use[used] != value || is_load(used)) continue;
      free.push_back(home[used]);
      last_use[used] = 0;
    }
  }
  for (int output : tape_outputs) outputs.push_back(home[output]);
}

void Machine::load(const Program& program, const double* constants) {
  program_ = &program;
  if (registers_.size() < static_cast<size_t>(program.register_count)) {
    registers_.resize(program.register_count);
    values_.resize(program.register_count);
  }
  for (int index = 0; index < program.constant_count; ++index) {
    Lanes& lanes = registers_[program.variable_count + index];
    std::fill_n(lanes.lo, kLanes, constants[2 * index]);
    std::fill_n(lanes.hi, kLanes, constants[2 * index + 1]);
  }
}

void Machine::set_constants(int lane, const double* constants) {
  for (int index = 0; index < program_->constant_count; ++index) {
    Lanes& lanes = registers_[program_->variable_count + index];
    lanes.lo[lane] = constants[2 * index];
    lanes.hi[lane] = constants[2 * index + 1];
  }
}

void Machine::run(int lanes) {
  exact_lane_ = -1;
  run_plainly(*program_, registers_.data(), irregular_, lanes);
}

void Machine::run_exactly(int lane) {
  exact_lane_ = lane;
  for (int index = 0; index < program_->variable_count + program_->constant_count; ++index) {
    values_[index] = whole(registers_[index], lane);
  }
  for (const Program::Instruction& step : program_->code) {
    values_[step.result] = apply(step.opcode, values_[step.a], values_[step.b], values_[step.c]);
  }
}

}  // namespace pa
