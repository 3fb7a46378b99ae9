// How every robust fit weighs its equations on the way to its flags: by Cauchy's loss, around a
// noise that is measured by the median.
#pragma once

#include "sparseroot/core/types.hpp"

namespace sparseroot {

// The deviations at which an equation's weight is halved.
inline constexpr double kOutlierTolerance = 3;
// A fit that needs more reweightings than this is lost.
inline constexpr int kReweightings = 60;
// A noise estimate that falls below this share of the last one has not settled.
inline constexpr double kSinking = 0.8;

// The deviation of Gaussian noise whose sizes have this median.
inline double noise_by_median(const Vector& sizes) { return 1.4826 * quantile(sizes, 0.5); }

// What a residual adds to its own equation's variance. `redundancy` is 1 - its leverage, which
// shows an outlier that has pulled the fit onto itself.
double excess_variance(double residual, double redundancy, double tolerance = kOutlierTolerance);

}  // namespace sparseroot
