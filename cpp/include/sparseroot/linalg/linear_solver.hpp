// The one interface to every linear solver, dense, sparse or iterative.
#pragma once

#include "sparseroot/core/jacobian.hpp"

namespace sparseroot {

// B = diag(rows) J diag(columns). Empty scales stand for ones.
struct ScaledJacobian {
  Jacobian* jacobian = nullptr;
  Vector rows, columns;

  Vector multiply(const Vector& d) const {
    Vector image(jacobian->rows());
    jacobian->multiply(weighted(d, columns), image);
    if (rows.size() > 0) image.array() *= rows.array();
    return image;
  }

  Vector multiply_transposed(const Vector& r) const {
    Vector products(jacobian->cols());
    jacobian->multiply_transposed(weighted(r, rows), products);
    if (columns.size() > 0) products.array() *= columns.array();
    return products;
  }

  bool to_dense(Matrix& out) const {
    if (!jacobian->to_dense(out)) return false;
    for (Index j = 0; j < out.cols(); ++j) {
      if (rows.size() > 0) out.col(j).array() *= rows.array();
      if (columns.size() > 0) out.col(j) *= columns[j];
    }
    return true;
  }

  // By products, if there is no other way.
  Matrix dense_copy() const {
    Matrix out;
    if (to_dense(out)) return out;
    out.resize(jacobian->rows(), jacobian->cols());
    for (Index j = 0; j < out.cols(); ++j) out.col(j) = multiply(Vector::Unit(out.cols(), j));
    return out;
  }
};

// Finds the d that minimises |B d + r|^2 + sum of damping_j d_j^2, for the B that it was made with.
class LinearSolver {
 public:
  virtual ~LinearSolver() = default;

  // False if B is singular for this solver. Those for a square B take no damping: it is empty.
  virtual bool factor(const Vector& damping) = 0;

  // Solvers of the normal equations read only `gradient`, which is B' r, and the others only `r`.
  virtual Vector step(const Vector& r, const Vector& gradient) = 0;
};

}  // namespace sparseroot
