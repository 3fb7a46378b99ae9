// How the fitted values of a few equations vary together, under a model's latest factorisation.
#pragma once

#include "sparseroot/linalg/linear_model.hpp"

namespace sparseroot {

class Covariances {
 public:
  explicit Covariances(LinearModel& model) : model_(model) {}

  // J (J' W J)^-1 J' on these rows of J, in units of their noise, whose reciprocal variances are
  // given.
  Matrix among(const IndexList& rows, const Vector& weights) {
    Matrix covariances(length(rows), length(rows));
    if (const SparseLdlt* factors = model_.sparse_factors()) {
      covariances = factors->inverse_form(model_.sparse_solver().scaled_rows(rows));
    } else {
      for (Index c = 0; c < length(rows); ++c) covariances.col(c) = response(rows[c])(rows);
    }
    const Vector roots = weights(rows).cwiseSqrt();
    return roots.asDiagonal() * covariances * roots.asDiagonal();
  }

  // The equations that may vary with this one: those that share an unknown with it, or without a
  // pattern to show that, those that do.
  IndexList neighbours(Index row, const Vector& weights) {
    if (model_.sparse_factors() != nullptr) return model_.sparse_solver().rows_beside(row);
    const Vector sizes = weighted(response(row), weights.cwiseSqrt()).cwiseAbs();
    const double least = 0.05 * sizes.maxCoeff();
    IndexList found;
    for (Index i = 0; i < sizes.size(); ++i) {
      if (sizes[i] >= least) found.push_back(i);
    }
    return found;
  }

 private:
  Vector response(Index row) {
    const ScaledJacobian unweighted{model_.matrix().jacobian, Vector(), model_.scales()};
    const Vector unit = Vector::Unit(unweighted.jacobian->rows(), row);
    return unweighted.multiply(model_.solve(unweighted.multiply_transposed(unit)));
  }

  LinearModel& model_;
};

}  // namespace sparseroot
