// What the host needs of the stages of kernels/lanes, from whichever vector unit they were compiled for.
#pragma once

#include "../../lanes/program.h"
#include "../../lanes/stage.h"

namespace pa {

// The boxes in a batch. It is the same for every unit, since the batches shape the result. A narrower unit takes turns.
constexpr int kBatch = 16;

struct Batch {
  Interval* records;  // each starts with a box, which a stage may narrow
  int count, length;
  int given_at;     // where in a record the stage's further intervals start, if it has any
  double* answers;  // a run for each record
  int answer_count;
};

template <class Real>
struct UnitFor {
  // With no memory, it only returns how many bytes it needs.
  long long (*run)(lanes::Stage, const lanes::Program<Real>&, const lanes::Settings&, const Batch&, char* memory);
};

struct Unit {
  const char* name;
  UnitFor<float> singles;
  UnitFor<double> doubles;
  bool (*has_rule)(const search::Model&, const search::Node&);
};

extern const Unit kBaselineUnit, kAvx2Unit, kAvx512Unit;

}  // namespace pa
