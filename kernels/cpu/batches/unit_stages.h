// Fills the lanes from a batch of records, runs a stage, and writes its results back. Each unit_*.cpp compiles this.
//
// Nothing here may call a function that other files compile too, such as the standard library's. The linker would keep
// one copy, which might be for a unit that the processor lacks.
#pragma once

#include "../../lanes/stages/narrowing.h"
#include "../../lanes/stages/tiles.h"
#include "../../lanes/stages/tubes.h"
#include "unit.h"

namespace pa {
namespace {

using namespace lanes;

// The lanes that a short batch leaves empty repeat its first record.
template <class V>
void load(Bounds<V>* to, int intervals, const Interval* records, int length, int count) {
  for (int lane = 0; lane < V::kWidth; ++lane) {
    const Interval* const from = records + (lane < count ? lane : 0) * length;
    for (int at = 0; at < intervals; ++at) {
      to[at].lo.set(lane, rounded<typename V::Real>(from[at].lo, -1));
      to[at].hi.set(lane, rounded<typename V::Real>(from[at].hi, 1));
    }
  }
}

template <class V, class StageType>
long long run_batch(const Program<typename V::Real>& program, const Settings& settings, const Batch& batch,
                    char* memory, bool narrows) {
  lanes::Arena arena = {memory};
  StageType stage(program, settings, arena);
  const int variables = program.m.variables;
  for (int first = 0; memory && first < batch.count; first += V::kWidth) {
    const int count = batch.count - first < V::kWidth ? batch.count - first : V::kWidth;
    Interval* const records = batch.records + first * batch.length;
    load(stage.box(), variables, records, batch.length, count);
    if (stage.given()) load(stage.given(), variables, records + batch.given_at, batch.length, count);
    stage.run();
    for (int lane = 0; lane < count; ++lane) {
      double* const answers = batch.answers + (first + lane) * batch.answer_count;
      if ((answers[kFate] = stage.answer[kFate][lane]) == kNoSolution) continue;
      for (int at = 1; at < batch.answer_count; ++at) answers[at] = stage.answer[at][lane];
      for (int v = 0; narrows && v < variables; ++v) {
        Interval& side = records[lane * batch.length + v];
        const double lo = stage.box()[v].lo[lane], hi = stage.box()[v].hi[lane];
        side = {lo > side.lo ? lo : side.lo, hi < side.hi ? hi : side.hi};
        if (side.lo > side.hi) answers[kFate] = kNoSolution;
      }
    }
  }
  return arena.used;
}

template <class V>
long long run(Stage stage, const Program<typename V::Real>& program, const Settings& settings, const Batch& batch,
              char* memory) {
  if constexpr (!V::kIsSingle) {
    if (stage == kTubes) return run_batch<V, Tubes<V>>(program, settings, batch, memory, false);
  }
  if (stage == kTiles) return run_batch<V, Tiles<V>>(program, settings, batch, memory, false);
  return run_batch<V, Narrowing<V>>(program, settings, batch, memory, true);
}

template <int kBytes>
constexpr Unit unit_of_width(const char* name) {
  using Singles = Vector<float, kBytes / 4>;
  const auto has_rule = [](const Model& m, const Node& node) {
    return is_plain(node) || with_function<Singles>(m, node, [](const auto&) {});
  };
  return {name, {run<Singles>}, {run<Vector<double, kBytes / 8>>}, has_rule};
}

}  // namespace
}  // namespace pa
