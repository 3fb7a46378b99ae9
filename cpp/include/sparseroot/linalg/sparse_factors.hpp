// Eigen's sparse factorisations, kept interruptible, and with their orderings kept for as long as
// the pattern stays the same.
#pragma once

#include <Eigen/SparseCholesky>
#include <Eigen/SparseLU>

#include "sparseroot/jacobian.hpp"
#include "sparseroot/linalg/background.hpp"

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

// Half the index width is that much less to read in a factorisation.
using FactorMatrix = Eigen::SparseMatrix<double, Eigen::ColMajor, int>;

// The work of ordering a matrix, per entry.
inline constexpr double kOrderingWork = 200.0;

// L D L' of a symmetric matrix, given by its lower triangle.
class SparseLdlt {
 public:
  explicit SparseLdlt(Context& context) : context_(context) {}

  // Takes the matrix, and returns the multiply-adds that factoring it would cost.
  double analyze(const SparseMatrix& lower) {
    const bool is_new = pattern_.has_changed(lower) || !state_;
    if (is_new) state_ = std::make_shared<State>();
    state_->matrix = lower;
    if (is_new) {
      run_interruptibly(context_, state_, kOrderingWork * real(lower.nonZeros()),
                        [](State& state) { state.analyze(); });
    }
    return state_->operations;
  }

  // False unless the matrix is definite, as nothing is pivoted.
  bool factor() {
    const double work = state_->operations + 20.0 * real(state_->matrix.nonZeros());
    run_interruptibly(context_, state_, work, [](State& state) { state.factorize(state.matrix); });
    const Vector pivots = state_->vectorD();
    return state_->info() == Eigen::Success && pivots.allFinite() &&
           (pivots.minCoeff() > 0.0 || pivots.maxCoeff() < 0.0);
  }

  Vector solve(const Vector& right) const {
    context_.spend(4.0 * real(state_->matrixL().nestedExpression().nonZeros()));
    return state_->solve(right);
  }

  const Eigen::SimplicialLDLT<FactorMatrix>& factors() const { return *state_; }

 private:
  struct State : Eigen::SimplicialLDLT<FactorMatrix> {
    FactorMatrix matrix;
    double operations = kInfinity;

    void analyze() {
      try {
        analyzePattern(matrix);
      } catch (const std::bad_alloc&) {
        return;  // no room for the fill, so its cost stays infinite
      }
      const int* starts = m_matrix.outerIndexPtr();
      if (!std::is_sorted(starts, starts + matrix.cols() + 1)) return;
      operations = 0.0;
      for (Index j = 0; j < matrix.cols(); ++j) operations += square(starts[j + 1] - starts[j]);
    }
  };

  Context& context_;
  PatternMemo pattern_;
  std::shared_ptr<State> state_;
};

class SparseLu {
 public:
  explicit SparseLu(Context& context) : context_(context) {}

  // `operations` is the cost to expect. False if the matrix is singular.
  bool factor(const SparseMatrix& matrix, double operations) {
    const bool is_new = pattern_.has_changed(matrix) || !state_;
    if (is_new) state_ = std::make_shared<State>();
    state_->matrix = matrix;
    const double work = operations + kOrderingWork * real(matrix.nonZeros());
    run_interruptibly(context_, state_, work, [is_new](State& state) {
      if (is_new) state.lu.analyzePattern(state.matrix);
      state.lu.factorize(state.matrix);
    });
    return state_->lu.info() == Eigen::Success;
  }

  Vector solve(const Vector& right) const {
    context_.spend(4.0 * real(state_->lu.nnzL() + state_->lu.nnzU()));
    return state_->lu.solve(right);
  }

 private:
  struct State {
    FactorMatrix matrix;
    Eigen::SparseLU<FactorMatrix> lu;
  };

  Context& context_;
  PatternMemo pattern_;
  std::shared_ptr<State> state_;
};

}  // namespace sparseroot
