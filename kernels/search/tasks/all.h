// Every task, with the name by which Python calls it.
#pragma once

#include "for_all.h"
#include "integers.h"
#include "optimum.h"
#include "pixels.h"
#include "points.h"
#include "probe.h"
#include "roots.h"

#define PA_TASKS(X)     \
  X(pixels, PixelsTask) \
  X(points, PointsTask) \
  X(probe, ProbeTask) X(roots, RootsTask) X(optimum, OptimumTask) X(integers, IntegersTask) X(for_all, ForAllTask)
