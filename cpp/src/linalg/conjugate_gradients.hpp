// The one loop of conjugate gradients (Hestenes and Stiefel, 1952).
#pragma once

#include <functional>
#include <utility>

#include "sparseroot/core/types.hpp"

namespace sparseroot {

// This many conjugate gradients reach only the strong directions.
inline constexpr int kEasySteps = 12;

using LinearMap = std::function<Vector(const Vector&)>;

struct KrylovState {
  Vector solution;
  double energy = 0.0;  // of the residual, under the preconditioner
  double gained = 0.0;  // in the quadratic that the solution minimises
  int steps = 0;
};

// Towards the solution of apply(x) = right, for a symmetric map without negative eigenvalues. It
// ends when is_done() says so, or the map has no effect on what is left.
KrylovState conjugate_gradients(const LinearMap& apply, const LinearMap& precondition, Vector right,
                                const std::function<bool(const KrylovState&)>& is_done);

}  // namespace sparseroot
