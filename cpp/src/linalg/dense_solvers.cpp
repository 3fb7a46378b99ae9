#include "linalg/dense_solvers.hpp"

#include "sparseroot/linalg/dense_algebra.hpp"

namespace sparseroot {

bool DenseCholesky::factor(const Vector& damping) {
  factor_ = gram;
  factor_.diagonal() += damping;
  return cholesky(context_, factor_);
}

Vector DenseCholesky::step(const Vector& /*r*/, const Vector& gradient) {
  Vector solution = -gradient;
  cholesky_solve(factor_, solution);
  return solution;
}

}  // namespace sparseroot
