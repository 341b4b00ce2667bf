// What a task is. Each file of tasks/ has one: a question that the search answers one box at a time.
//
// A *record* is a box, and then any further intervals that the task keeps with it. A task is a class with:
//
//   struct Settings                     the numbers that Python gives it, all of them doubles
//   kUsesPixels                         whether it needs a canvas and its sink's `pixels`
//   extra_length(settings, canvas)      how many intervals a record has after its box
//   a constructor                       from (Stages&, const Settings&, const Canvas&, Arena&)
//   step(record, sink)                  works on one record
//
// Each backend has its own sink, which takes what a step finds:
//
//   sink.add(list, box, extra)          appends a record to one of the lists. `extra` may be left out if there is none
//   sink.pixels.trim(window)            cuts a window down to its unsettled pixels, and says if there are any
//   sink.pixels.prove(window)           each of these pixels holds a solution
//   sink.pixels.give_up(window)         these pixels stay on, and no more work is spent on them
//
// The stages and the task are made afresh for each chunk of records. So a task may remember a hint from one step to the
// next, but whatever must not be lost belongs in a record.
#ifndef PA_SEARCH_TASK_H
#define PA_SEARCH_TASK_H

#ifndef PA_SEARCH_CONTRACT_NARROW_H
#include "contract/narrow.h"
#endif
#ifndef PA_SEARCH_CORE_CANVAS_H
#include "core/canvas.h"
#endif
#ifndef PA_SEARCH_LISTS_H
#include "lists.h"
#endif

namespace pa {
namespace search {

// The stages that tasks have in common. Each has its own state, and knows only the stages that it is given.
struct Stages {
  PA_FUNCTION Stages(const Model& model, Arena& arena)
      : ev(model, arena),
        propagator(ev, arena),
        relaxation(ev, arena),
        tableau(ev, arena),
        band(ev, arena),
        newton(band, arena),
        prover(relaxation, tableau, band, arena),
        bisector(relaxation, arena),
        narrower({propagator, relaxation, tableau, band}, bisector, newton, prover, arena) {}
  Stages(const Stages&) = delete;

  Evaluator ev;
  Propagator propagator;
  Relaxation relaxation;
  Tableau tableau;
  Band band;
  Newton newton;
  Prover prover;
  Bisector bisector;
  Narrower narrower;
};

// The work of a step beyond what its stages count.
constexpr int kWorkOfAStep = 100;

template <class Task>
constexpr int kSettingCount = sizeof(typename Task::Settings) / sizeof(double);

template <class Task>
PA_FUNCTION typename Task::Settings read_settings(const double* numbers) {
  typename Task::Settings settings = {};
  char* const bytes = reinterpret_cast<char*>(&settings);
  for (int at = 0; at < 8 * kSettingCount<Task>; ++at) bytes[at] = reinterpret_cast<const char*>(numbers)[at];
  return settings;
}

// The bytes that the stages and a task take from an arena.
template <class Task>
PA_FUNCTION long long bytes_for(const Model& model, const typename Task::Settings& settings, const Canvas& canvas) {
  Arena arena(nullptr);
  Stages stages(model, arena);
  const Task task(stages, settings, canvas, arena);
  return arena.used();
}

}  // namespace search
}  // namespace pa

#endif
