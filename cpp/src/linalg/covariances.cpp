#include "linalg/covariances.hpp"

namespace sparseroot {

Matrix Covariances::among(const IndexList& rows, const Vector& weights) {
  Matrix covariances(length(rows), length(rows));
  if (const SparseLdlt* factors = model_.sparse_factors()) {
    covariances = factors->inverse_form(model_.sparse_solver().scaled_rows(rows));
  } else {
    for (Index c = 0; c < length(rows); ++c) covariances.col(c) = response(rows[c])(rows);
  }
  const Vector roots = weights(rows).cwiseSqrt();
  return roots.asDiagonal() * covariances * roots.asDiagonal();
}

IndexList Covariances::neighbours(Index row, const Vector& weights) {
  if (model_.sparse_factors() != nullptr) return model_.sparse_solver().rows_beside(row);
  const Vector sizes = weighted(response(row), weights.cwiseSqrt()).cwiseAbs();
  const double least = 0.05 * sizes.maxCoeff();
  IndexList found;
  for (Index i = 0; i < sizes.size(); ++i) {
    if (sizes[i] >= least) found.push_back(i);
  }
  return found;
}

Vector Covariances::response(Index row) {
  const ScaledJacobian unweighted{model_.matrix().jacobian, Vector(), model_.scales()};
  const Vector unit = Vector::Unit(unweighted.jacobian->rows(), row);
  return unweighted.multiply(model_.solve(unweighted.multiply_transposed(unit)));
}

}  // namespace sparseroot
