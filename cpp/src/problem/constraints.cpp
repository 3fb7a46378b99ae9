#include "problem/constraints.hpp"

#include <stdexcept>

namespace sparseroot {

ConstraintRows::ConstraintRows(const Constraints& given, Index unknowns, Context& context)
    : given_(given), matrix_(*given.matrix, context) {
  if (matrix_.cols() != unknowns || given.lower.size() != matrix_.rows() ||
      given.upper.size() != matrix_.rows() || given.matrix->structure().kind != Kind::kLinear)
    throw std::invalid_argument(
        "constraints need a matrix with a column for each unknown, and two limits for each row");
  matrix_.normalize_rows();
}

Projection project_keeping_zeros(Vector& x, const std::vector<LinearLimits>& limits,
                                 const Unknowns& unknowns, bool must_keep_zeros) {
  const Index bounded = unknowns.is_bounded() ? x.size() : 0;
  const Vector lower = unknowns.lower.head(bounded);
  const Vector upper = unknowns.upper.head(bounded);
  Vector movable(x.size());
  for (Index j = 0; j < x.size(); ++j) movable[j] = x[j] != 0.0 || unknowns.free[j] ? 1.0 : 0.0;
  Vector moved = x;
  Projection projection = project(moved, limits, lower, upper, movable);
  if (!projection.violated.empty() && !must_keep_zeros && !movable.isOnes())
    projection = project(moved = x, limits, lower, upper);
  if (projection.violated.empty()) x = std::move(moved);
  return projection;
}

}  // namespace sparseroot
