// A model as the lanes see it, and the running of their stages on one thread.
#pragma once

#include <string>
#include <vector>

#include "../scratch.h"
#include "../search.h"
#include "unit.h"

namespace pa {

enum Tier { kSingles, kDoubles, kTiers };

class LanesModel {
 public:
  LanesModel(const search::Model& model, const std::string& unit_name);
  LanesModel(const LanesModel&) = delete;

  // Whether every node has a rule in lanes, and every number fits this precision.
  bool runs_in(Tier tier) const { return tier == kSingles ? singles_.fits : doubles_.fits; }
  // Whether a box is near enough to 0 that its products of two sides are not too large for it.
  bool suits(Tier tier, const Interval* box) const;
  int answer_count(lanes::Stage stage) const;
  // The work of a batch, full or not.
  long long work(lanes::Stage stage, Tier tier) const;

  void run(lanes::Stage stage, Tier tier, const lanes::Settings& settings, const Batch& batch, Scratch& scratch) const;

  // What a GPU needs to run a stage in single precision.
  DeviceProgram for_device(lanes::Stage stage) const;

  const search::Model& m;

 private:
  template <class Real>
  struct Numbers {
    using Program = lanes::Program<Real>;
    void fill(const search::Model& model, lanes::Columns columns);

    bool fits = false;
    std::vector<typename Program::Edge> edges;
    std::vector<typename Program::Ends> outer, inner;
    std::vector<typename Program::Sum> sums;
    Program program;
  };

  const Unit* unit_;
  std::vector<int> column_start_, column_row_, column_entry_;
  Numbers<float> singles_;
  Numbers<double> doubles_;
  double work_of_nodes_ = 0;
};

StageResult try_stage(const LanesModel& model, int stage, bool is_single, std::vector<Interval> records);

}  // namespace pa
