#include "lanes_model.h"

#include <cfenv>
#include <cmath>
#include <numeric>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace pa {

using namespace search;

namespace {

// A factorization grows with the cube of the rows. Beyond this many, the sparse methods of the task's own step win.
constexpr int kMostRows = 64;
// The memory of a stage is a few vectors for each edge and each entry, and this keeps it to tens of megabytes.
constexpr int kMostEdges = 50'000;

std::vector<const Unit*> units() {
  std::vector<const Unit*> found;
#if defined(PA_WIDE_UNITS)
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) found.push_back(&kAvx512Unit);
  if (__builtin_cpu_supports("avx2")) found.push_back(&kAvx2Unit);
#endif
  found.push_back(&kBaselineUnit);
  return found;
}

// The lanes count on rounding to the nearest float, which another library may have changed. On x86-64 they also flush
// subnormal results to 0, which their bounds allow for, since each would otherwise cost a hundred cycles.
class FloatMode {
 public:
#if defined(__x86_64__)
  FloatMode() : saved_(_mm_getcsr()) { _mm_setcsr(_MM_MASK_MASK | _MM_ROUND_NEAREST | _MM_FLUSH_ZERO_ON); }
  ~FloatMode() { _mm_setcsr(saved_); }
#else
  FloatMode() : saved_(std::fegetround()) { std::fesetround(FE_TONEAREST); }
  ~FloatMode() { std::fesetround(saved_); }
#endif

 private:
  const int saved_;
};

// Work is in about nanoseconds for each box of a full batch, in single precision on AVX-512.
double work_of(const Node& node) {
  if (node.op == code_sum) return 3 + 2.5 * node.count;
  if (node.op == code_multiply || node.op == code_square || node.op == code_bounded || !node.count) return 6;
  return node.op == code_divide || node.op == code_sqrt || node.op == code_abs || node.op == code_cubic ? 14 : 35;
}

}  // namespace

std::vector<std::string> vector_units() {
  std::vector<std::string> names;
  for (const Unit* unit : units()) names.push_back(unit->name);
  return names;
}

template <class Real>
void LanesModel::Numbers<Real>::fill(const Model& model, lanes::Columns columns) {
  constexpr double kMost = lanes::Precision<Real>::kHuge;
  for (int edge = 0; edge < model.edges; ++edge) {
    const double factor = model.coefficient[edge], size = std::fabs(factor);
    if (size > kMost || (size > 0 && size < 1 / kMost)) return;
    const Real inverse = static_cast<Real>(size > 0 ? 1 / size : infinity());
    edges.push_back({static_cast<Real>(factor), static_cast<Real>(size), inverse, model.child[edge], factor < 0});
  }
  const auto ends = [](Interval x, double outward) {
    return typename Program::Ends{lanes::rounded<Real>(x.lo, -outward), lanes::rounded<Real>(x.hi, outward)};
  };
  for (int k = 0; k < model.nodes; ++k) {
    const Node& node = model.node[k];
    const double error = (0.5 * node.count + 2) * lanes::Precision<Real>::kEpsilon + 2 * node.slack;
    sums.push_back({ends(node.constant, 1), static_cast<Real>(error)});
  }
  for (int i = 0; i < model.rows; ++i) {
    outer.push_back(ends(model.row[i].outer, 1)), inner.push_back(ends(model.row[i].inner, -1));
  }
  program = {model, columns, edges.data(), sums.data(), outer.data(), inner.data()};
  fits = true;
}

LanesModel::LanesModel(const Model& model, const std::string& unit_name) : m(model), unit_(nullptr) {
  for (const Unit* unit : units()) {
    if (!unit_ && (unit_name.empty() || unit_name == unit->name)) unit_ = unit;
  }
  if (!unit_) throw std::invalid_argument("this processor has no vector unit called " + unit_name);
  if (m.own_rows > m.linear_rows || !m.linear_rows || m.linear_rows > kMostRows) return;
  // With a constant that is a wide interval, a solution's own box is wide, and the lanes would cut it up for ever.
  if (m.has_wide_constants || m.edges > kMostEdges || m.entries > kMostEdges) return;
  for (int i = 0; i < m.rows; ++i) {
    if (!m.node[m.row[i].node].strict) return;
  }
  for (int k = m.variables; k < m.nodes; ++k) {
    const Node& node = m.node[k];
    if (!node.strict) continue;
    if (!unit_->has_rule(m, node)) return;
    for (int which = 0; which < (node.op == code_bounded ? 1 : node.count); ++which) {
      if (!m.node[child(m, node, which)].strict) return;
    }
    work_of_nodes_ += work_of(node);
  }

  column_start_.assign(m.columns + 1, 0), column_row_.resize(m.entries), column_entry_.resize(m.entries);
  for (int e = 0; e < m.entries; ++e) ++column_start_[m.entry_column[e] + 1];
  std::partial_sum(column_start_.begin(), column_start_.end(), column_start_.begin());
  std::vector<int> next = column_start_;
  for (int i = 0; i < m.linear_rows; ++i) {
    for (int e = m.row[i].first_entry; e < m.row[i].first_entry + m.row[i].entry_count; ++e) {
      const int at = next[m.entry_column[e]]++;
      column_row_[at] = i, column_entry_[at] = e;
    }
  }
  const lanes::Columns columns = {column_start_.data(), column_row_.data(), column_entry_.data()};
  singles_.fill(m, columns), doubles_.fill(m, columns);
}

bool LanesModel::suits(Tier tier, const Interval* box) const {
  const double most = tier == kSingles ? lanes::Precision<float>::kHuge : lanes::Precision<double>::kHuge;
  for (int v = 0; v < m.variables; ++v) {
    if (!(size(box[v]) < most)) return false;
  }
  return runs_in(tier);
}

int LanesModel::answer_count(lanes::Stage stage) const {
  if (stage == lanes::kTubes) return lanes::kTubeOffset + 3 * m.variables;
  return stage == lanes::kTiles ? int{lanes::kTilesAnswers} : int{lanes::kNarrowingAnswers};
}

long long LanesModel::work(lanes::Stage stage, Tier tier) const {
  const double rows = m.linear_rows, n = m.variables, gathering = 0.5 * m.cone_nodes;
  const double sums = (n + 1) * (rows * rows + m.entries + 3 * (m.columns + rows));
  const double algebra = 0.12 * (rows * rows * rows / 6 + 0.5 * m.entries * m.entries / m.columns + sums);
  const double each = stage == lanes::kNarrowing ? work_of_nodes_ + algebra
                      : stage == lanes::kTubes   ? 0.6 * work_of_nodes_ + 1.2 * algebra
                                                 : 0.6 * work_of_nodes_ + std::ldexp(0.7 * rows * n, m.variables);
  return static_cast<long long>(kBatch * ((each + gathering) * (tier == kSingles ? 1 : 2.2) + 40 + 12 * n));
}

void LanesModel::run(lanes::Stage stage, Tier tier, const lanes::Settings& settings, const Batch& batch,
                     Scratch& scratch) const {
  const auto run_with = [&](const auto& unit, const auto& program) {
    char* const memory = scratch.at_least(unit.run(stage, program, settings, batch, nullptr));
    const FloatMode mode;
    unit.run(stage, program, settings, batch, memory);
  };
  tier == kSingles ? run_with(unit_->singles, singles_.program) : run_with(unit_->doubles, doubles_.program);
}

DeviceProgram LanesModel::for_device(lanes::Stage stage) const {
  DeviceProgram found;
  if (!runs_in(kSingles)) return found;
  const auto append = [&](const auto& items) {
    found.tables.append(reinterpret_cast<const char*>(items.data()), items.size() * sizeof(items[0]));
  };
  append(column_start_), append(column_row_), append(column_entry_);
  append(singles_.edges), append(singles_.sums), append(singles_.outer), append(singles_.inner);
  for (int k = 0; k < m.nodes; ++k) {
    if (m.node[k].strict) found.kinds.push_back(m.node[k].op);
  }
  constexpr int kBaselineLanes = 4;
  found.bytes = kBaselineUnit.singles.run(stage, singles_.program, {}, {}, nullptr) / kBaselineLanes;
  found.work = work(stage, kSingles) / kBatch, found.equations = m.equations;
  return found;
}

StageResult try_stage(const LanesModel& model, int number, bool is_single, std::vector<Interval> records) {
  const lanes::Stage stage = static_cast<lanes::Stage>(number);
  const Tier tier = is_single ? kSingles : kDoubles;
  if (!model.runs_in(tier) || (is_single && stage == lanes::kTubes)) {
    throw std::invalid_argument("the stage does not run in these lanes");
  }
  const int n = model.m.variables, length = stage == lanes::kTiles ? 2 * n : n, answers = model.answer_count(stage);
  const int count = static_cast<int>(records.size()) / length;
  const std::vector<double> units(n, 1);
  StageResult result = {std::move(records), std::vector<double>(count * answers)};
  Scratch scratch;
  model.run(stage, tier, {units.data(), nullptr},
            {result.records.data(), count, length, n, result.answers.data(), answers}, scratch);
  return result;
}

}  // namespace pa
