// The sizes of a system's unknowns and equations, found by probing it. Defaults built on these
// work in any units.
#pragma once

#include "sparseroot/random.hpp"
#include "sparseroot/system.hpp"

namespace sparseroot {

// The t at which f(t * direction) differs from f(0) by about f(0) itself, or 0 if there is none.
inline double reach(Evaluator& evaluator, const Vector& direction, const Vector& at_origin,
                    const Vector& weights) {
  const Vector roots = weights.cwiseSqrt();
  const double wanted = safe_norm(weighted(at_origin, roots));
  if (wanted == 0.0 || wanted == kInfinity) return 0.0;
  Vector f(at_origin.size());
  double low = 0.0;
  double high = kInfinity;
  double t = 1.0;
  for (int probe = 0; probe < 40; ++probe) {
    evaluator.residual(t * direction, f);
    const double ratio = safe_norm(weighted(f - at_origin, roots)) / wanted;
    if (std::abs(ratio - 1.0) < 0.02) return t;
    (ratio < 1.0 ? low : high) = t;
    const double power = evaluator.structure().kind == Kind::kLinear ? 1.0 : 0.5;
    t /= std::pow(std::clamp(ratio, 1e-12, 1e12), power);
    if (t <= low || t >= high) t = std::sqrt(low * high);
  }
  return low > 0.0 && high < kInfinity ? t : 0.0;
}

// A rough 2-norm of the solution, the same from any start. Dense probes are dear, so it looks
// along the few unknowns with the steepest descent.
inline double solution_size(Evaluator& evaluator) {
  constexpr Index kProbed = 32;
  const Structure& structure = evaluator.structure();
  const Vector origin = Vector::Zero(structure.unknowns);
  Vector at_origin(structure.equations);
  evaluator.residual(origin, at_origin);
  const double size = safe_norm(at_origin);
  if (size == 0.0 || size == kInfinity) return 1.0;
  Vector direction(structure.unknowns);
  evaluator.screen(origin).multiply_transposed(at_origin / -size, direction);
  if (!direction.allFinite() || direction.isZero(0.0)) direction = Random(0).normal(origin.size());
  if (structure.dense && direction.size() > kProbed) {
    const double cut = quantile(direction.cwiseAbs(), 1.0 - real(kProbed) / real(direction.size()));
    direction = (direction.array().abs() >= cut).select(direction, 0.0);
  }
  const double found = reach(evaluator, direction / safe_norm(direction), at_origin, Vector());
  return found > 0.0 ? found : 1.0;
}

// Reciprocals of squared sizes. Sizes that are zero, or lost in rounding, get a typical value.
inline Vector reciprocal_sizes(const Vector& squares) {
  const auto usable = (squares.array() > 1e-280 && squares.array() < 1e280).eval();
  if (!usable.any()) return Vector::Ones(squares.size());
  const double typical =
      std::exp(usable.select(squares.array().log(), 0.0).sum() / real(usable.count()));
  return (usable && squares.array() > 1e-28 * typical).select(squares, typical).cwiseInverse();
}

// Weights that even out the rows of the Jacobian at x, whatever the units of its columns; empty if
// the rows are about even already.
inline Vector balancing_weights(Evaluator& evaluator, const Vector& x, const IndexList& columns) {
  constexpr double kHarmlessSpread = 20.0;
  Jacobian& jacobian = evaluator.linearize(x, columns);
  Vector weights;
  Vector row_squares(jacobian.rows());
  Vector column_squares(jacobian.cols());
  for (int sweep = 0; sweep < 3; ++sweep) {
    jacobian.column_squares(weights, column_squares);
    jacobian.row_squares(reciprocal_sizes(column_squares), row_squares);
    weights = reciprocal_sizes(row_squares);
    if (weights.maxCoeff() < kHarmlessSpread * weights.minCoeff()) return {};
  }
  return weights / quantile(weights, 0.5);
}

}  // namespace sparseroot
