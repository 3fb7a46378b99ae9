// Weights that even out the rows of a Jacobian, whatever the units of its columns, by alternate
// scaling (Sinkhorn and Knopp, 1967).
#pragma once

#include "sparseroot/core/scales.hpp"
#include "sparseroot/core/unknowns.hpp"

namespace sparseroot {

// Rows whose squared sizes differ by less than this factor need no weights.
inline constexpr double kHarmlessSpread = 20;
// Rows need only be roughly even.
inline constexpr int kBalancingSweeps = 3;
// The odds against even rows. Noise seldom follows the size of the rows, unless their units differ.
inline constexpr double kHandicap = 4;

// One weight for each run of `width` rows. Their geometric mean is fixed, so that costs with and
// without them compare as likelihoods do, with odds in favour of the caller's own weighting. Empty
// if the rows are about even already.
inline Vector equilibrate(Jacobian& jacobian, Index width = 1) {
  Vector weights;
  Vector row_squares(jacobian.rows());
  Vector column_squares(jacobian.cols());
  for (int sweep = 0; sweep < kBalancingSweeps; ++sweep) {
    jacobian.column_squares(weights.transpose().replicate(width, 1).reshaped(), column_squares);
    jacobian.row_squares(reciprocal_sizes(column_squares), row_squares);
    weights = reciprocal_sizes(row_squares.reshaped(width, Eigen::AutoSize).colwise().sum());
    if (weights.maxCoeff() < kHarmlessSpread * weights.minCoeff()) return {};
  }
  return kHandicap / geometric_mean_of_usable(weights) * weights;
}

// The units in which each group's columns have a mean squared length of 1.
inline Vector unit_lengths(const Unknowns& unknowns, Vector squares) {
  unknowns.each_group([&](Index j, Index width) {
    if (width > 1) squares.segment(j, width).setConstant(squares.segment(j, width).mean());
  });
  return reciprocal_sizes(squares).cwiseSqrt();
}

}  // namespace sparseroot
