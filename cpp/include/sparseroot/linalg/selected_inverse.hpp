// The entries of (L D L')^-1 that lie on L's pattern, by Takahashi's recurrence, which costs about
// as much as the factorisation. Eigen has no such routine.
#pragma once

#include "sparseroot/context.hpp"

namespace sparseroot {

class SelectedInverse {
 public:
  // L is unit lower triangular, in compressed columns with rising rows and without its diagonal.
  SelectedInverse(Context& context, const int* starts, const int* rows, const double* values,
                  const Vector& pivots)
      : starts_(starts),
        rows_(rows),
        diagonal_(pivots.size()),
        below_(Vector::Zero(starts[pivots.size()])) {
    for (Index j = pivots.size() - 1; j >= 0; --j) {
      const int end = starts[j + 1];
      for (int p = starts[j]; p < end; ++p) {
        const int k = rows[p];
        double sum = diagonal_[k] * values[p];
        // The later rows of column j are all among those of column k.
        for (int q = p + 1, at = starts[k]; q < end; ++q, ++at) {
          while (rows[at] != rows[q]) ++at;
          sum += below_[at] * values[q];
          below_[q] -= below_[at] * values[p];
        }
        below_[p] -= sum;
      }
      diagonal_[j] = 1.0 / pivots[j];
      for (int p = starts[j]; p < end; ++p) diagonal_[j] -= values[p] * below_[p];
      context.spend(2.0 * square(end - starts[j]));
    }
  }

  double operator()(int i, int j) const {
    if (i == j) return diagonal_[i];
    if (i < j) std::swap(i, j);
    return below_[std::lower_bound(rows_ + starts_[j], rows_ + starts_[j + 1], i) - rows_];
  }

 private:
  const int* starts_;
  const int* rows_;
  Vector diagonal_, below_;
};

}  // namespace sparseroot
