// The QR factors of columns that come and go one at a time.
#pragma once

#include <Eigen/Jacobi>

#include "sparseroot/linalg/dense_jacobian.hpp"

namespace sparseroot {

class UpdatedQr {
 public:
  UpdatedQr(Context& context, Index rows) : context_(context), basis_(context, rows, 0) {}

  Index size() const { return length(q_); }
  const Vector& last() const { return q_.back(); }

  // False, with nothing changed, if the column adds nothing new.
  bool append(Vector column);
  void remove(Index place);

  // Q' v and Q w.
  Vector coordinates(const Vector& v);
  Vector combination(const Vector& w);

  // R^-1 right
  Vector solve(Vector right) const;

  // R'^-1 right
  Vector solve_transposed(Vector right) const;

 private:
  Context& context_;
  std::vector<Vector> q_, r_;  // by columns
  DenseJacobian basis_;        // a view of q_
};

}  // namespace sparseroot
