// The search in batches. Boxes wait in queues for the stages of kernels/lanes, and the few that those cannot settle go
// to the task's own step.
#pragma once

#include "queue.h"

namespace pa {

// Each of these returns false, with nothing done, if the model is not of its kind.
bool find_roots_in_lanes(Lanes shared);
bool settle_tiles_in_lanes(Lanes shared);
bool follow_curves_in_lanes(Lanes shared);

inline bool work_in_lanes(Chunk& chunk, const LanesModel& model, Scratch& scratch) {
  if (!model.runs_in(kDoubles)) return false;
  const Lanes shared = {chunk, model, scratch, {}};
  if (chunk.call.task == "roots") return find_roots_in_lanes(shared);
  return chunk.call.task == "pixels" && (follow_curves_in_lanes(shared) || settle_tiles_in_lanes(shared));
}

}  // namespace pa
