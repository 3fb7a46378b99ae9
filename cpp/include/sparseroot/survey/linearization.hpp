// The equations near a fit as a linear regression, B z = data, with x = units * z. The searches
// that are published for linear systems work on this.
#pragma once

#include "sparseroot/linalg/updated_qr.hpp"
#include "sparseroot/survey/probes.hpp"

namespace sparseroot {

// It is valid until the next Jacobian is asked for.
class Linearization {
 public:
  Linearization(const Objective& objective, const Fit& centre)
      : matrix{&whole_jacobian(objective.problem().evaluator, centre.x),
               objective.weights(centre.f).cwiseSqrt(), Vector()},
        data(-weighted(centre.f, matrix.rows)),
        unknowns_(objective.unknowns()) {
    if (!centre.x.isZero(0.0)) data += matrix.multiply(centre.x);
    matrix.columns.setOnes(unknowns_.size);
  }

  ScaledJacobian matrix;
  Vector data;

  const Vector& units() const { return matrix.columns; }
  Vector column(Index j) const { return matrix.multiply(Vector::Unit(unknowns_.size, j)); }

  Vector x(const Vector& z) const {
    Vector x = z.cwiseProduct(units());
    unknowns_.clip(x);
    return x;
  }

  // In the caller's units. A matrix-free form may estimate them.
  Vector column_squares(bool exactly = false) const {
    Vector squares(unknowns_.size);
    if (exactly) matrix.jacobian->exact_column_squares(matrix.rows.cwiseAbs2(), squares);
    if (!exactly) matrix.jacobian->column_squares(matrix.rows.cwiseAbs2(), squares);
    return squares;
  }

  // Units in which columns have length 1 once the free ones are projected out, as features are
  // standardised around their means. That takes a product for each of those, `most` at most.
  void standardize(Context& context, double most) {
    matrix.columns.setOnes();
    const Vector whole = column_squares();
    Vector left = whole;
    const IndexList free = unknowns_.support(Vector::Zero(unknowns_.size));
    UpdatedQr factors(context, data.size());
    for (const Index j : free) {
      if (real(length(free)) <= most && factors.append(column(j)))
        left -= matrix.multiply_transposed(factors.last()).cwiseAbs2();
    }
    // Of the free columns, and of those in their span, only the rounding of long sums is left.
    const double rounding = 10.0 * kEpsilon * real(data.size());
    matrix.columns =
        unit_lengths(unknowns_, (left.array() > rounding * whole.array()).select(left, whole));
  }

  // The caller's units, but for one factor that makes a mean squared length 1.
  // Only the first `count` take part, if that is given.
  void scale_as_a_whole(Index count = 0) {
    if (count == 0) count = unknowns_.size;
    matrix.columns.setOnes();
    const double length = safe_norm(
        matrix.multiply_transposed(generic_direction(data.size()).cwiseSign()).head(count));
    if (length > 0.0) matrix.columns *= std::sqrt(real(count)) / length;
  }

 private:
  const Unknowns& unknowns_;
};

}  // namespace sparseroot
