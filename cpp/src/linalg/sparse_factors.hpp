// Eigen's sparse factorisations, kept interruptible, and with their orderings kept for as long as
// the pattern stays the same.
#pragma once

#include <memory>

#include "sparseroot/core/context.hpp"
#include "sparseroot/core/jacobian.hpp"

namespace sparseroot {

class PatternMemo {
 public:
  // Whether `matrix`, which is compressed, differs in pattern from the one last shown.
  bool has_changed(const SparseMatrix& matrix);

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
  double analyze(const SparseMatrix& lower);
  // False unless the matrix is definite, as nothing is pivoted.
  bool factor();
  Vector solve(const Vector& right) const;
  double smallest_pivot() const;
  // The inverse's entries on the pattern of the matrix, in the same order.
  Vector inverse_entries() const;
  // B Z B' for the inverse Z and a B of few rows, at the cost of their paths in the factor's tree.
  Matrix inverse_form(const std::vector<SparseRow>& rows) const;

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
  bool factor(const SparseMatrix& matrix, double operations);
  Vector solve(const Vector& right) const;

 private:
  struct State;

  Context& context_;
  PatternMemo pattern_;
  std::shared_ptr<State> state_;
};

}  // namespace sparseroot
