// The rounding noise of a function that has fewer digits than it returns, such as a model in single
// precision. High differences along a line leave only that noise (Moré and Wild, 2011).
#pragma once

#include <functional>

#include "sparseroot/core/method.hpp"
#include "sparseroot/core/random.hpp"

namespace sparseroot {

// The median noise of the equations, as a share of their change over a step. Zero if none changes.
double noise_per_step(const std::function<void(const Vector&, VectorOut)>& call,
                      const Iterate& point, const Vector& step);

// The precision that f behaves as if it had, or 0 unless that is clearly worse than `precision`.
// `lower` and `upper` may be null.
double measure_roughness(const std::function<void(const Vector&, VectorOut)>& call,
                         const Iterate& point, double precision, const Vector* lower,
                         const Vector* upper);

}  // namespace sparseroot
