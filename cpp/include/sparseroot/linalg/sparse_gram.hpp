// The lower triangle of B' B for a sparse B, on a pattern that is worked out once.
#pragma once

#include "sparseroot/linalg/linear_solver.hpp"
#include "sparseroot/linalg/sparse_factors.hpp"

namespace sparseroot {

class SparseGram {
 public:
  explicit SparseGram(Context& context) : context_(context) {}

  // Each column starts with its diagonal entry. False if the rows are too full to afford this.
  bool compute(const SparseMatrix& jacobian, const ScaledJacobian& scales) {
    constexpr double kMostProducts = 2e8;
    const bool is_new = pattern_.has_changed(jacobian);
    if (is_new) index_rows(jacobian);
    if (products_ > kMostProducts) return false;
    if (is_new) find_pattern(jacobian);
    const Index* starts = jacobian.outerIndexPtr();
    const Index* rows = jacobian.innerIndexPtr();
    copy_by_rows(jacobian, scales);
    Vector sums = Vector::Zero(jacobian.cols());
    for (Index j = 0; j < jacobian.cols(); ++j) {
      for (Index p = starts[j]; p < starts[j + 1]; ++p) {
        const double value = row_values_[places_[p]];
        const Index end = row_starts_[rows[p] + 1];
        for (Index q = places_[p]; q < end; ++q) sums[row_columns_[q]] += value * row_values_[q];
      }
      for (SparseMatrix::InnerIterator entry(lower, j); entry; ++entry) {
        entry.valueRef() = std::exchange(sums[entry.row()], 0.0);
      }
      context_.spend(2.0 * products_ / real(jacobian.cols()));
    }
    return true;
  }

  // b_i' Z b_i for each row of B, given the lower triangle of Z on this pattern.
  Vector quadratic_forms(const SparseMatrix& jacobian, const ScaledJacobian& scales,
                         const SparseMatrix& middle) {
    copy_by_rows(jacobian, scales);
    Vector forms = Vector::Zero(jacobian.rows());
    Vector column(jacobian.cols());
    for (Index j = 0; j < jacobian.cols(); ++j) {
      for (SparseMatrix::InnerIterator entry(middle, j); entry; ++entry)
        column[entry.row()] = 2.0 * entry.value();
      column[j] *= 0.5;
      for (Index p = jacobian.outerIndexPtr()[j]; p < jacobian.outerIndexPtr()[j + 1]; ++p) {
        const Index i = jacobian.innerIndexPtr()[p];
        double sum = 0.0;
        for (Index q = places_[p]; q < row_starts_[i + 1]; ++q)
          sum += column[row_columns_[q]] * row_values_[q];
        forms[i] += row_values_[places_[p]] * sum;
      }
      context_.spend(2.0 * products_ / real(jacobian.cols()));
    }
    return forms;
  }

  SparseMatrix lower;

 private:
  void copy_by_rows(const SparseMatrix& jacobian, const ScaledJacobian& scales) {
    const Index* starts = jacobian.outerIndexPtr();
    const Index* rows = jacobian.innerIndexPtr();
    for (Index j = 0; j < jacobian.cols(); ++j) {
      for (Index p = starts[j]; p < starts[j + 1]; ++p) {
        const double row_scale = scales.rows.size() > 0 ? scales.rows[rows[p]] : 1.0;
        row_values_[places_[p]] = row_scale * jacobian.valuePtr()[p] * scales.columns[j];
      }
    }
  }

  void index_rows(const SparseMatrix& jacobian) {
    const Index* rows = jacobian.innerIndexPtr();
    row_starts_.assign(jacobian.rows() + 1, 0);
    for (Index p = 0; p < jacobian.nonZeros(); ++p) ++row_starts_[rows[p] + 1];
    products_ = 0.0;
    for (const Index count : row_starts_) products_ += square(real(count));
    std::partial_sum(row_starts_.begin(), row_starts_.end(), row_starts_.begin());
    IndexList next = row_starts_;
    places_.resize(jacobian.nonZeros());
    row_columns_.resize(jacobian.nonZeros());
    row_values_.resize(jacobian.nonZeros());
    for (Index j = 0; j < jacobian.cols(); ++j) {
      for (Index p = jacobian.outerIndexPtr()[j]; p < jacobian.outerIndexPtr()[j + 1]; ++p) {
        row_columns_[places_[p] = next[rows[p]]++] = j;
      }
    }
  }

  void find_pattern(const SparseMatrix& jacobian) {
    const Index size = jacobian.cols();
    lower.resize(size, size);
    IndexList seen_in(size, -1);
    IndexList found;
    for (Index j = 0; j < size; ++j) {
      found.assign(1, j);
      for (Index p = jacobian.outerIndexPtr()[j]; p < jacobian.outerIndexPtr()[j + 1]; ++p) {
        for (Index q = places_[p] + 1; q < row_starts_[jacobian.innerIndexPtr()[p] + 1]; ++q) {
          if (std::exchange(seen_in[row_columns_[q]], j) != j) found.push_back(row_columns_[q]);
        }
      }
      std::sort(found.begin(), found.end());
      lower.startVec(j);
      for (const Index i : found) lower.insertBack(i, j) = 0.0;
      context_.spend(4.0 * products_ / real(size));
    }
    lower.finalize();
  }

  Context& context_;
  PatternMemo pattern_;
  IndexList row_starts_, row_columns_;
  IndexList places_;  // where each entry of B lies among the rows
  Vector row_values_;
  double products_ = 0.0;
};

}  // namespace sparseroot
