#include "sparseroot/linalg/linear_solver.hpp"

namespace sparseroot {

Vector ScaledJacobian::multiply(const Vector& d) const {
  Vector image(jacobian->rows());
  jacobian->multiply(weighted(d, columns), image);
  if (rows.size() > 0) image.array() *= rows.array();
  return image;
}

Vector ScaledJacobian::multiply_transposed(const Vector& r) const {
  Vector products(jacobian->cols());
  jacobian->multiply_transposed(weighted(r, rows), products);
  if (columns.size() > 0) products.array() *= columns.array();
  return products;
}

bool ScaledJacobian::to_dense(Matrix& out) const {
  if (!jacobian->to_dense(out)) return false;
  for (Index j = 0; j < out.cols(); ++j) {
    if (rows.size() > 0) out.col(j).array() *= rows.array();
    if (columns.size() > 0) out.col(j) *= columns[j];
  }
  return true;
}

Matrix ScaledJacobian::dense_copy() const {
  Matrix out;
  if (to_dense(out)) return out;
  out.resize(jacobian->rows(), jacobian->cols());
  for (Index j = 0; j < out.cols(); ++j) out.col(j) = multiply(Vector::Unit(out.cols(), j));
  return out;
}

}  // namespace sparseroot
