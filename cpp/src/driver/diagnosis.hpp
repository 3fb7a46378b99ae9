// What a large sparse matrix of weighted columns says about a fit, without ever being dense.
#pragma once

#include <stdexcept>

#include "linalg/spread.hpp"
#include "sparseroot/linalg/sparse_jacobian.hpp"

namespace sparseroot {

class SparseDiagnosis {
 public:
  SparseDiagnosis(Context& context, const SparseMatrix& columns);

  // Each column's part in the moves that change the equations by less than `negligible`.
  Vector looseness(const Vector& weights, double negligible);

  // After looseness(): how many independent moves there are. The damping alone resists each.
  Index nullity(const Vector& looseness);

  // The variances are in the columns' own units. Loose columns are held by a weak spring.
  Spread spread(const Vector& weights, const Vector& looseness);

 private:
  static constexpr double kDamping = 1e-13;  // well above rounding

  Spread scaled_spread();
  void factor(const Vector& weights, const Vector& damping);

  Context& context_;
  SparseJacobian jacobian_;
  LinearModel model_{context_};
};

}  // namespace sparseroot
