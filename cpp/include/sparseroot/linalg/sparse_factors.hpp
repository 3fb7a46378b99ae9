// Eigen's sparse factorisations, kept interruptible, and with their orderings kept for as long as
// the pattern stays the same.
#pragma once

#include <memory>

#include "sparseroot/core/apart.hpp"
#include "sparseroot/core/context.hpp"
#include "sparseroot/core/jacobian.hpp"

namespace sparseroot {

class PatternMemo {
 public:
  // Whether `matrix`, which is compressed, differs in pattern from the one last shown.
  bool has_changed(const SparseMatrix& matrix) {
    const Index* starts = matrix.outerIndexPtr();
    const Index* rows = matrix.innerIndexPtr();
    if (std::equal(starts, starts + matrix.cols() + 1, starts_.begin(), starts_.end()) &&
        std::equal(rows, rows + matrix.nonZeros(), rows_.begin(), rows_.end())) {
      return false;
    }
    starts_.assign(starts, starts + matrix.cols() + 1);
    rows_.assign(rows, rows + matrix.nonZeros());
    return true;
  }

 private:
  IndexList starts_, rows_;
};

struct SparseRow {
  const int* columns;
  const double* values;
  Index size;
};

// L D L' of a symmetric matrix, given by its lower triangle.
class SparseLdlt {
 public:
  explicit SparseLdlt(Context& context) : context_(context) {}

  // Takes the matrix, and returns the multiply-adds that factoring it would cost.
  SPARSEROOT_APART double analyze(const SparseMatrix& lower);
  // False unless the matrix is definite, as nothing is pivoted.
  SPARSEROOT_APART bool factor();
  SPARSEROOT_APART Vector solve(const Vector& right) const;
  SPARSEROOT_APART double smallest_pivot() const;
  // The inverse's entries on the pattern of the matrix, in the same order.
  SPARSEROOT_APART Vector inverse_entries() const;
  // B Z B' for the inverse Z and a B of few rows, at the cost of their paths in the factor's tree.
  SPARSEROOT_APART Matrix inverse_form(const std::vector<SparseRow>& rows) const;

 private:
  struct State;

  Context& context_;
  PatternMemo pattern_;
  std::shared_ptr<State> state_;
};

class SparseLu {
 public:
  explicit SparseLu(Context& context) : context_(context) {}

  // `operations` is the cost to expect. False if the matrix is singular.
  SPARSEROOT_APART bool factor(const SparseMatrix& matrix, double operations);
  SPARSEROOT_APART Vector solve(const Vector& right) const;

 private:
  struct State;

  Context& context_;
  PatternMemo pattern_;
  std::shared_ptr<State> state_;
};

}  // namespace sparseroot
