#include "sparseroot/core/jacobian.hpp"

namespace sparseroot {

void Jacobian::correlate(VectorIn r, const Vector& weights, VectorOut products, VectorOut squares) {
  multiply_transposed(r, products);
  column_squares(weights, squares);
}

void Jacobian::gram_column(Index j, VectorOut out) {
  if (j < 0) return column_squares(Vector(), out);
  Vector column(rows());
  multiply(Vector::Unit(cols(), j), column);
  multiply_transposed(column, out);
}

bool Jacobian::normal_terms(const Vector& /*weights*/, VectorIn /*r*/, Matrix& /*gram*/,
                            VectorOut /*products*/) {
  return false;
}

}  // namespace sparseroot
