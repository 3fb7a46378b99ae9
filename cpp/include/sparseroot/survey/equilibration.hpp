// Weights that even out the rows of a Jacobian, whatever the units of its columns, by alternate
// scaling (Sinkhorn and Knopp, 1967).
#pragma once

#include "sparseroot/core/scales.hpp"
#include "sparseroot/core/tuning.hpp"
#include "sparseroot/core/unknowns.hpp"

namespace sparseroot {

// One weight for each run of `width` rows. Their geometric mean is fixed, so that costs with and
// without them compare as likelihoods do, with odds in favour of the caller's own weighting. Empty
// if the rows are about even already.
inline Vector equilibrate(Jacobian& jacobian, Index width = 1) {
  Vector weights;
  Vector row_squares(jacobian.rows());
  Vector column_squares(jacobian.cols());
  for (int sweep = 0; sweep < tuned::kBalancingSweeps; ++sweep) {
    jacobian.column_squares(weights.transpose().replicate(width, 1).reshaped(), column_squares);
    jacobian.row_squares(reciprocal_sizes(column_squares), row_squares);
    weights = reciprocal_sizes(row_squares.reshaped(width, Eigen::AutoSize).colwise().sum());
    if (weights.maxCoeff() < tuned::kHarmlessSpread * weights.minCoeff()) return {};
  }
  return tuned::kHandicap / geometric_mean_of_usable(weights) * weights;
}

// The units in which each group's columns have a mean squared length of 1.
inline Vector unit_lengths(const Unknowns& unknowns, Vector squares) {
  unknowns.each_group([&](Index j, Index width) {
    if (width > 1) squares.segment(j, width).setConstant(squares.segment(j, width).mean());
  });
  return reciprocal_sizes(squares).cwiseSqrt();
}

}  // namespace sparseroot
