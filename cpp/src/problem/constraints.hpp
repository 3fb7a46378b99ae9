// The caller's linear constraints in one solve, with their rows scaled to unit length.
#pragma once

#include "core/unknowns.hpp"
#include "linalg/polyhedron.hpp"
#include "linalg/transforms.hpp"
#include "sparseroot/core/options.hpp"

namespace sparseroot {

class ConstraintRows {
 public:
  ConstraintRows(const Constraints& given, Index unknowns, Context& context);

  LinearLimits limits() const {
    const Vector& scales = matrix_.row_scales();
    return {&matrix_, given_.lower.cwiseProduct(scales), given_.upper.cwiseProduct(scales)};
  }

 private:
  const Constraints& given_;
  JacobianTransform matrix_;
};

// Moves the signal x onto the limits, within the bounds. Its zeros stay zeros if that is possible,
// or else if they must.
Projection project_keeping_zeros(Vector& x, const std::vector<LinearLimits>& limits,
                                 const Unknowns& unknowns, bool must_keep_zeros = false);

}  // namespace sparseroot
