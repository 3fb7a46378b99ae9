#include "sparseroot/linalg/sparse_jacobian.hpp"

namespace sparseroot {

void SparseJacobian::reserve(Index columns, Index count) {
  starts_.reserve(columns + 1);
  entries().reserve(count);
}

void SparseJacobian::clear() {
  starts_.assign(1, 0);
  entries().clear();
  is_shaped_ = false;
}

void SparseJacobian::multiply(VectorIn d, VectorOut out) {
  out.setZero();
  Index visited = cols();
  for (Index j = 0; j < cols(); ++j) {
    const double factor = d[j];
    if (factor == 0.0) continue;
    for (Index p = starts_[j]; p < starts_[j + 1]; ++p)
      out[entries().index(p)] += entries().value(p) * factor;
    visited += starts_[j + 1] - starts_[j];
  }
  context_.spend(4.0 * real(visited));
}

void SparseJacobian::correlate(VectorIn r, const Vector& weights, VectorOut products,
                               VectorOut squares) {
  each_column([&](Index j) {
    double product = 0.0;
    double sum = 0.0;
    for (Index p = starts_[j]; p < starts_[j + 1]; ++p) {
      product += entries().value(p) * r[entries().index(p)];
      sum += at(weights, entries().index(p)) * square(entries().value(p));
    }
    products[j] = product;
    squares[j] = sum;
  });
}

void SparseJacobian::row_squares(const Vector& weights, VectorOut out) {
  out.setZero();
  each_entry([&](Index i, Index j, double value) { out[i] += at(weights, j) * square(value); });
}

bool SparseJacobian::to_dense(Matrix& out) {
  constexpr double kMostEntries = 1e6;
  if (real(rows_) * real(cols()) > kMostEntries) return false;
  out.setZero(rows_, cols());
  each_entry([&](Index i, Index j, double value) { out(i, j) = value; });
  return true;
}

const SparseMatrix* SparseJacobian::sparse() {
  if (std::exchange(is_shaped_, true)) return &matrix_;
  SparseMatrix shaped(rows_, cols());
  shaped.data().swap(entries());
  matrix_.swap(shaped);
  std::copy(starts_.begin(), starts_.end(), matrix_.outerIndexPtr());

  return &matrix_;
}

}  // namespace sparseroot
