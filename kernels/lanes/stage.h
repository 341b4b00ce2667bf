// What a stage is. Each file of stages/ has one: a pass over as many boxes as there are lanes. It is a class with:
//
//   a constructor   from (const Program&, const Settings&, Arena&)
//   box()           where the boxes go, and where it leaves them, narrowed
//   given()         where any further intervals go
//   run()           the pass
//   answer          an array of numbers that it has found for each box. The first is a Fate
//
// A backend fills the lanes from a queue, and sends each box on by its answer. This file is all that it needs to know.
#ifndef PA_LANES_STAGE_H
#define PA_LANES_STAGE_H

namespace pa {
namespace lanes {

enum Stage { kNarrowing, kTiles, kTubes };

enum Fate {
  kNoSolution,
  kShrunk,   // it has lost so much that another pass is better than a cut
  kStalled,  // it needs a cut
  kBlurred,  // rounding hides what a cut would show, so it needs a higher precision, or a proof
};

// How a side is measured, in the choice of one to cut. For roots that is its width over its size plus its variable's
// unit. For pictures it is its width in units, or the logarithm of the ratio of its ends times a weight if that is
// more.
struct Settings {
  const double* unit;
  const double* weight_of_ratio;  // or none, for roots
};

// The places in each stage's answer.
enum NarrowingAnswer { kFate, kVariable, kNonlinearity, kNarrowingAnswers };
// After the fate, whether it is regular, and then three sets of its parts, as bits.
enum TilesAnswer { kIsRegular = 1, kOpenParts, kFilledParts, kPartsWithASolution, kTilesAnswers };
// After the fate, which is kShrunk if the tube is proven, its parameter, and then these three for each variable.
enum TubesAnswer { kParameter = 1, kTubeOffset, kTubeSlope, kTubeRadius };

}  // namespace lanes
}  // namespace pa

#endif
