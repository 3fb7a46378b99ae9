#include "linalg/selected_inverse.hpp"

#include "sparseroot/linalg/dense_algebra.hpp"

namespace sparseroot {

int place_in_inverse(const FactorView& factor, int i, int j) {
  if (i == j) return factor.starts[factor.size] + i;
  const int* found =
      std::lower_bound(factor.rows + factor.starts[j], factor.rows + factor.starts[j + 1], i);
  return static_cast<int>(found - factor.rows);
}

Vector selected_inverse(Context& context, const FactorView& factor) {
  const auto [starts, rows, values, pivots, size] = factor;
  Vector inverse = Vector::Zero(starts[size] + size);
  double* below = inverse.data();
  double* diagonal = below + starts[size];
  for (Index j = size - 1; j >= 0; --j) {
    const int end = starts[j + 1];
    diagonal[j] = 1.0 / pivots[j];
    for (int p = starts[j]; p < end; ++p) {
      const int k = rows[p];
      double sum = diagonal[k] * values[p];
      // The later rows of column j are all among those of column k, and often are its first ones.
      const int later = end - p - 1;
      if (later >= 8 && rows[starts[k] + later - 1] == rows[end - 1]) {
        const VectorView known(below + starts[k], later);
        sum += known.dot(VectorView(values + p + 1, later));
        inverse.segment(p + 1, later) -= values[p] * known;
      } else {
        for (int q = p + 1, at = starts[k]; q < end; ++q, ++at) {
          while (rows[at] != rows[q]) ++at;
          sum += below[at] * values[q];
          below[q] -= below[at] * values[p];
        }
      }
      below[p] -= sum;
      diagonal[j] -= values[p] * below[p];
    }
    context.spend(2.0 * square(end - starts[j]));
  }
  return inverse;
}

Matrix inverse_form(Context& context, const FactorView& factor, const int* places,
                    const std::vector<SparseRow>& rows, std::vector<int>& slots) {
  const int* starts = factor.starts;
  std::vector<int> reached;
  slots.resize(factor.size);
  const auto is_reached = [&](int j) {
    return slots[j] < length(reached) && reached[slots[j]] == j;
  };
  for (const SparseRow& row : rows) {
    for (Index k = 0; k < row.size; ++k) {
      for (int j = places[row.columns[k]]; !is_reached(j);) {
        slots[j] = static_cast<int>(reached.size());
        reached.push_back(j);
        if (starts[j] < starts[j + 1]) j = factor.rows[starts[j]];
      }
    }
  }
  std::sort(reached.begin(), reached.end());
  for (int slot = 0; slot < length(reached); ++slot) slots[reached[slot]] = slot;

  // Right-hand sides go twelve at a time, side by side, so that each update is a few vector steps.
  constexpr Index kWidth = 12;
  Matrix solved = Matrix::Zero(kWidth * ceil_div(length(rows), kWidth), length(reached));
  for (Index c = 0; c < length(rows); ++c) {
    for (Index k = 0; k < rows[c].size; ++k)
      solved(c, slots[places[rows[c].columns[k]]]) = rows[c].values[k];
  }
  for (const int j : reached) {
    for (Index first = 0; first < solved.rows(); first += kWidth) {
      const Eigen::Matrix<double, kWidth, 1> known = solved.block<kWidth, 1>(first, slots[j]);
      if (known.isZero(0.0)) continue;
      for (int p = starts[j]; p < starts[j + 1]; ++p)
        solved.block<kWidth, 1>(first, slots[factor.rows[p]]) -= factor.values[p] * known;
    }
    solved.col(slots[j]) /= std::sqrt(factor.pivots[j]);
    context.spend(2.0 * real(solved.rows() * (1 + starts[j + 1] - starts[j])));
  }
  Matrix form = Matrix::Zero(length(rows), length(rows));
  add_gram(context, Matrix(solved.topRows(length(rows)).transpose()), 1.0, form);
  return form.selfadjointView<Eigen::Lower>();
}

}  // namespace sparseroot
