// A sparse factorisation that keeps its ordering while the pattern stays the same.
#pragma once

#include <Eigen/SparseCholesky>

#include "sparseroot/context.hpp"
#include "sparseroot/jacobian.hpp"

namespace sparseroot {

class SparseCholesky {
 public:
  // False when fill-in would make a factorisation too long to wait for without interruption.
  bool analyze(const SparseMatrix& matrix) {
    constexpr double kMostOperations = 5e8;
    const Index* starts = matrix.outerIndexPtr();
    const Index* rows = matrix.innerIndexPtr();
    if (!std::equal(starts, starts + matrix.cols() + 1, starts_.begin(), starts_.end()) ||
        !std::equal(rows, rows + matrix.nonZeros(), rows_.begin(), rows_.end())) {
      starts_.assign(starts, starts + matrix.cols() + 1);
      rows_.assign(rows, rows + matrix.nonZeros());
      solver_.analyzePattern(matrix);
    }
    return solver_.operations() < kMostOperations;
  }

  bool factor(Context& context, const SparseMatrix& matrix) {
    solver_.factorize(matrix);
    context.spend(2.0 * solver_.operations() + 20.0 * real(matrix.nonZeros()));
    return solver_.info() == Eigen::Success && (solver_.vectorD().array() > 0.0).all();
  }

  Vector solve(const Vector& right) const { return solver_.solve(right); }

 private:
  struct Solver : Eigen::SimplicialLDLT<SparseMatrix> {
    double operations() const { return m_nonZerosPerCol.cast<double>().squaredNorm(); }
  };

  Solver solver_;
  IndexList starts_;
  IndexList rows_;
};

}  // namespace sparseroot
