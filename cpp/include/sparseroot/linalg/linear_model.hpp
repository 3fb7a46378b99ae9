// The weighted least-squares problem on a Jacobian's columns, and the choice of its solver by their
// form. Columns are scaled to unit length, so a damping of 1 is as strong as the data.
#pragma once

#include "sparseroot/linalg/dense_solvers.hpp"
#include "sparseroot/linalg/flagged_cholesky.hpp"
#include "sparseroot/linalg/gram_cache.hpp"
#include "sparseroot/linalg/sparse_solvers.hpp"

namespace sparseroot {

class LinearModel {
 public:
  explicit LinearModel(Context& context) : context_(context), dense_(context) {}
  LinearModel(const LinearModel&) = delete;
  LinearModel& operator=(const LinearModel&) = delete;

  // Models |J d + f|^2 under the weights. False if the Jacobian is not finite. The first `paired`
  // columns share a scale two by two, as one part of a complex unknown may have no effect. A
  // constant Jacobian's columns may be given `names`, which spares recomputing their products.
  bool build(Jacobian& jacobian, const Vector& weights, const Vector& f, Index paired = 0,
             const IndexList* names = nullptr) {
    if (weights.size() != weights_.size() || weights != weights_) known_products_.clear();
    weights_ = weights;
    matrix_ = {&jacobian, weights.cwiseSqrt(), Vector()};
    gradient_.resize(jacobian.cols());
    const Vector r = weighted(f, weights);
    const SparseMatrix* sparse = jacobian.sparse();
    if (size() < kSmallestSparse && r.size() < 1000) sparse = nullptr;
    const FlaggedColumns parts = jacobian.flagged_columns();
    const bool has_many_flags = sparse == nullptr && parts.rows != nullptr &&
                                real(r.size()) * square(real(length(*parts.rows))) > kMostFlagWork;
    const bool is_dense = sparse == nullptr && !has_many_flags && build_dense(r, names);
    if (!is_dense) {
      lengths_.resize(size());
      jacobian.correlate(r, weights, gradient_, lengths_);
    }
    if (!lengths_.allFinite() || !gradient_.allFinite()) return false;
    for (Index c = 0; c < paired; c += 2) {
      lengths_.segment<2>(c).setConstant(lengths_.segment<2>(c).mean());
    }
    lengths_ = lengths_.cwiseSqrt();
    matrix_.columns = (lengths_.array() > 0.0).select(lengths_.cwiseInverse(), 0.0);
    gradient_.array() *= scales().array();
    solver_ = is_dense ? use_dense() : sparse != nullptr ? use_sparse(*sparse) : &iterative_;
    if (has_many_flags && parts.leading != nullptr && parts.leading->cols() <= kLargestDense &&
        flagged_.reset(matrix_, parts))
      solver_ = &flagged_;
    return true;
  }

  Index size() const { return gradient_.size(); }
  // Column lengths, their reciprocals (0 for a zero column), and the scaled J' W f.
  const Vector& lengths() const { return lengths_; }
  const Vector& scales() const { return matrix_.columns; }
  const Vector& gradient() const { return gradient_; }
  // The weighted and scaled columns.
  const ScaledJacobian& matrix() const { return matrix_; }
  // The lower triangle of their Gram matrix, if it is held densely.
  const Matrix* dense_gram() const { return solver_ == &dense_ ? &dense_.gram : nullptr; }
  // The same, or else that of the columns before many flags, with those eliminated.
  const Matrix* leading_gram() const {
    return solver_ == &flagged_ ? &flagged_.gram() : dense_gram();
  }
  const Matrix* dense_factor() const { return solver_ == &dense_ ? &dense_.lower() : nullptr; }
  SparseNormalSolver& sparse_solver() { return sparse_; }
  bool is_undamped() const { return damping_.isZero(0.0); }
  const SparseLdlt* sparse_factors() const {
    return solver_ == &sparse_ ? sparse_.factors() : nullptr;
  }

  // Prepares to solve with `damping` added to the diagonal.
  bool factor(const Vector& damping) {
    damping_ = damping;
    has_qr_ = false;
    // A floor keeps a singular system factorable. A large stiff one has directions weaker than the
    // usual floor, which would slow them down.
    if (solver_ == &sparse_ && !was_singular_) {
      if (solver_->factor(damping.cwiseMax(4e-15))) return true;
      was_singular_ = true;
    }
    return solver_->factor(damping.cwiseMax(1e-13));
  }

  // Of the latest factorisation, and near 0 for dependent columns. Empty if nothing was factored.
  std::optional<double> smallest_pivot() const {
    if (solver_ == &dense_) return dense_.smallest_pivot();
    if (solver_ == &flagged_) return flagged_.smallest_pivot();
    if (const SparseLdlt* ldlt = sparse_factors()) return ldlt->smallest_pivot();
    return std::nullopt;
  }

  // (B' B + damping)^-1 right
  Vector solve(const Vector& right) { return solver_->step(Vector(), -right); }

  // The step against the residual f, whose gradient is given. Squaring the matrix loses twice the
  // digits; where that matters and QR is cheap, the step comes from the columns themselves.
  Vector step(const Vector& f, const Vector& gradient) {
    constexpr double kSmallPivot = 1e-8;
    if (!has_qr_ && solver_ == &dense_ && dense_.smallest_pivot() < kSmallPivot &&
        size() <= f.size() && DenseQr::is_affordable(f.size(), size()) &&
        matrix_.to_dense(qr_.columns)) {
      has_qr_ = qr_.factor(damping_.isZero(0.0) ? Vector() : damping_);
    }
    if (has_qr_) return qr_.step(weighted(f, matrix_.rows), gradient);
    Vector found = solver_->step(f, gradient);
    if (solver_ == &iterative_ && 2 * iterative_.steps > size()) is_slow_by_products_ = true;
    return found;
  }

 private:
  static constexpr Index kLargestDense = 5000;
  static constexpr Index kSmallestSparse = 150;
  static constexpr double kMostFlagWork = 2e7;  // to treat them as any other columns
  static constexpr Index kFewestByProducts = 60;

  bool build_dense(const Vector& r, const IndexList* names) {
    Jacobian& jacobian = *matrix_.jacobian;
    if (size() > kLargestDense) return false;
    if (!jacobian.normal_terms(weights_, r, dense_.gram, gradient_)) {
      if (jacobian.has_fleeting_columns() && size() >= kFewestByProducts && !is_slow_by_products_)
        return false;
      const auto* in_place = weights_.size() == 0 ? jacobian.column_pointers() : nullptr;
      if (in_place == nullptr && !matrix_.to_dense(columns_)) return false;
      const auto columns = in_place == nullptr ? column_pointers(columns_) : *in_place;
      jacobian.multiply_transposed(r, gradient_);
      if (names != nullptr) {
        known_products_.compute(context_, columns, r.size(), *names, dense_.gram);
      } else {
        dense_.gram.setZero(size(), size());
        add_gram(context_, columns, r.size(), size(), 1.0, dense_.gram);
      }
    }
    lengths_ = dense_.gram.diagonal();
    return true;
  }

  LinearSolver* use_dense() {
    for (Index j = 0; j < size(); ++j) {
      dense_.gram.col(j).array() *= scales().array();
      dense_.gram.col(j) *= scales()[j];
    }
    return pin_zero_columns();
  }

  LinearSolver* use_sparse(const SparseMatrix& jacobian) {
    sparse_.reset(jacobian);
    const SparseMatrix* gram = size() <= kLargestDense / 2 ? sparse_.gram() : nullptr;
    if (gram == nullptr) return &sparse_;
    const bool is_filled = real(gram->nonZeros()) > 0.1 * square(real(size()));
    if (size() >= kSmallestSparse && !is_filled) return &sparse_;
    dense_.gram = *gram;
    return pin_zero_columns();
  }

  // A zero column gets a unit diagonal, and with its zero gradient stays where it is.
  LinearSolver* pin_zero_columns() {
    for (Index j = 0; j < size(); ++j) {
      if (scales()[j] == 0.0) dense_.gram(j, j) = 1.0;
    }
    return &dense_;
  }

  Context& context_;
  ScaledJacobian matrix_;
  Vector weights_, gradient_, lengths_, damping_;
  Matrix columns_;
  GramCache known_products_;
  DenseCholesky dense_;
  DenseQr qr_;
  FlaggedCholesky flagged_{context_};
  SparseNormalSolver sparse_{context_, matrix_};
  ConjugateGradients iterative_{matrix_};
  LinearSolver* solver_ = &iterative_;
  bool has_qr_ = false;
  bool was_singular_ = false;
  bool is_slow_by_products_ = false;  // a step has taken more products than its columns would
};

}  // namespace sparseroot
