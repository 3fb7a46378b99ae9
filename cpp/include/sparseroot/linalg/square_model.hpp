// The linear model of a square system, solved without squaring it. Its interface is in the caller's
// units; the scales serve only the pivoting. A dense one can be updated by secants.
#pragma once

#include "sparseroot/linalg/dense_solvers.hpp"
#include "sparseroot/linalg/sparse_solvers.hpp"

namespace sparseroot {

class SquareModel {
 public:
  static constexpr Index kLargestDense = 8000;

  explicit SquareModel(Context& context) : context_(context) {}
  SquareModel(const SquareModel&) = delete;
  SquareModel& operator=(const SquareModel&) = delete;

  // False if the Jacobian is not finite.
  bool build(Jacobian& jacobian, Vector row_scales, Vector column_scales) {
    constexpr Index kSmallestSparse = 60;
    matrix_ = {&jacobian, std::move(row_scales), std::move(column_scales)};
    const SparseMatrix* sparse = jacobian.cols() < kSmallestSparse ? nullptr : jacobian.sparse();
    is_dense_ = sparse == nullptr && jacobian.cols() <= kLargestDense && matrix_.to_dense(entries_);
    is_factored_ = false;
    if (is_dense_) {
      solver_ = &lu_;
      return entries_.allFinite();
    }
    if (sparse == nullptr) {
      if (!iterative_) iterative_.emplace(context_, matrix_);
      iterative_->set_diagonal(Vector());
      solver_ = &*iterative_;
      return true;
    }
    if (!sparse_) sparse_.emplace(context_, matrix_);
    sparse_->reset(*sparse);
    solver_ = &*sparse_;
    return VectorView(sparse->valuePtr(), sparse->nonZeros()).allFinite();
  }

  bool is_dense() const { return is_dense_; }

  // The d with J d = -f, or with the least residual if J is singular. Not finite if there is none.
  Vector step(const Vector& f) {
    return scaled_step(f.cwiseProduct(matrix_.rows)).cwiseProduct(matrix_.columns);
  }

  Vector multiply(const Vector& d) const {
    Vector image = Vector::Zero(d.size());
    if (!is_dense_) {
      matrix_.jacobian->multiply(d, image);
      return image;
    }
    for (Index j = 0; j < d.size(); ++j) image += (d[j] / matrix_.columns[j]) * entries_.col(j);
    return image.cwiseQuotient(matrix_.rows);
  }

  Vector multiply_transposed(const Vector& r) const {
    Vector products(r.size());
    if (!is_dense_) {
      matrix_.jacobian->multiply_transposed(r, products);
      return products;
    }
    const Vector scaled = r.cwiseQuotient(matrix_.rows);
    for (Index j = 0; j < r.size(); ++j)
      products[j] = entries_.col(j).dot(scaled) / matrix_.columns[j];
    return products;
  }

  // The norm over j of J_ij x_j.
  Vector terms(const Vector& x) const {
    Vector squares = Vector::Zero(x.size());
    if (!is_dense_) {
      matrix_.jacobian->row_squares(x.cwiseAbs2(), squares);
      return squares.cwiseSqrt();
    }
    for (Index j = 0; j < x.size(); ++j)
      squares += (x[j] / matrix_.columns[j] * entries_.col(j)).cwiseAbs2();
    return squares.cwiseSqrt().cwiseQuotient(matrix_.rows);
  }

  // J += left right', for a dense model.
  void update(const Vector& left, const Vector& right) {
    const Vector scaled = left.cwiseProduct(matrix_.rows);
    for (Index j = 0; j < right.size(); ++j)
      entries_.col(j) += right[j] * matrix_.columns[j] * scaled;
    is_factored_ = false;
  }

  // How much the scaled inverse magnifies a vector. Iterations that converge show no singularity.
  double magnification(const Vector& probe) {
    if (!is_dense_ && !(sparse_ && solver_ == &*sparse_ && sparse_->is_factored())) return 1.0;
    const double size = safe_norm(scaled_step(probe)) / probe.norm();
    return is_singular_ ? kInfinity : size;
  }

 private:
  Vector scaled_step(const Vector& r) {
    if (!std::exchange(is_factored_, true)) {
      is_singular_ = !solver_->factor(Vector());
      has_qr_ = is_singular_ && is_dense_ && DenseQr::is_affordable(r.size(), r.size());
      if (has_qr_) {
        qr_.columns = entries_;
        qr_.factor(Vector());
      }
    }
    if (has_qr_) return qr_.step(r, Vector());
    return is_singular_ ? Vector::Constant(r.size(), kInfinity) : solver_->step(r, Vector());
  }

  Context& context_;
  ScaledJacobian matrix_;
  Matrix entries_;
  DenseLu lu_{context_, entries_};
  DenseQr qr_;
  std::optional<SparseSquareSolver> sparse_;
  std::optional<IterativeSquareSolver> iterative_;
  LinearSolver* solver_ = nullptr;
  bool is_dense_ = false;
  bool is_factored_ = false;
  bool is_singular_ = false;
  bool has_qr_ = false;
};

}  // namespace sparseroot
