// With as many equations as unknowns, noise has a root too. Where the columns hardly reach part of
// the data, that root is huge.
#pragma once

#include "sparseroot/core/problem.hpp"
#include "sparseroot/core/scales.hpp"

namespace sparseroot {

// A few steps of conjugate gradients against f, which end once `share` of its cost is left.
// Returns the move, in `units`, if they get that far.
inline std::optional<Vector> within_easy_reach(Jacobian& jacobian, const Vector& units,
                                               const Vector& weights, Vector f, double share) {
  constexpr int kSteps = 12;
  const double enough = share * weighted_squares(f, weights);
  Vector image(f.size());
  Vector slope(units.size());
  Vector direction = Vector::Zero(units.size());
  Vector move = direction;
  double steepness = kInfinity;
  for (int step = 0; step < kSteps; ++step) {
    jacobian.multiply_transposed(weighted(f, weights), slope);
    slope.array() *= units.array();
    const double before = std::exchange(steepness, slope.squaredNorm());
    if (steepness == 0.0) break;
    direction = slope + (steepness / before) * direction;
    jacobian.multiply(direction.cwiseProduct(units), image);
    const double stride = steepness / weighted_squares(image, weights);
    f -= stride * image;
    move -= stride * direction;
    if (weighted_squares(f, weights) <= enough) return move;
  }
  return std::nullopt;
}

// Whether a point ten times smaller than the root explains nearly all of f(0).
inline bool amplifies_noise(Problem& problem, const Iterate& start, const Iterate& root) {
  constexpr Index kFewestEquations = 50;
  if (!start.x.isZero(0.0) || problem.informative_equations < kFewestEquations) return false;
  Jacobian& jacobian = problem.evaluator.linearize(root.x, index_range(root.x.size()));
  Vector squares(root.x.size());
  jacobian.column_squares(Vector(), squares);
  const double size = weighted_squares(root.x, squares);
  if (!(size > 10.0 * start.f.squaredNorm())) return false;
  // The root's Jacobian may be far from that at 0, so for a vast root most of f(0) will do.
  const double share = size > 1e6 * start.f.squaredNorm() ? 0.25 : 0.03;
  const std::optional<Vector> move =
      within_easy_reach(jacobian, reciprocal_sizes(squares).cwiseSqrt(), Vector(), start.f, share);
  return move && 100.0 * move->squaredNorm() < size;
}

}  // namespace sparseroot
