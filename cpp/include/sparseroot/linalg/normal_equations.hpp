// The weighted least-squares problem on a Jacobian's columns, solved in the way its form allows:
// dense or sparse Cholesky, or conjugate gradients. Columns are scaled to unit length, so a
// damping of 1 is as strong as the data.
#pragma once

#include <Eigen/QR>
#include <cstdint>

#include "sparseroot/jacobian.hpp"
#include "sparseroot/linalg/dense_algebra.hpp"
#include "sparseroot/linalg/gram_cache.hpp"
#include "sparseroot/linalg/sparse_cholesky.hpp"

namespace sparseroot {

class NormalEquations {
 public:
  explicit NormalEquations(Context& context) : context_(context) {}

  // Models |J d + f|^2 under the weights. False if the Jacobian is not finite. The first `paired`
  // columns share a scale two by two, as one part of a complex unknown may have no effect. A
  // constant Jacobian's columns may be given `names`, which spares recomputing their products.
  bool build(Jacobian& jacobian, const Vector& weights, const Vector& f, Index paired = 0,
             const IndexList* names = nullptr) {
    jacobian_ = &jacobian;
    if (weights.size() != weights_.size() || weights != weights_) known_products_.clear();
    weights_ = weights;
    gradient_.resize(jacobian.cols());
    const Vector r = weighted(f, weights);
    if (!build_sparse(r) && !build_dense(r, names)) {
      form_ = Form::kProducts;
      lengths_.resize(size());
      jacobian.correlate(r, weights, gradient_, lengths_);
    }
    if (!lengths_.allFinite() || !gradient_.allFinite()) return false;
    for (Index c = 0; c < paired; c += 2)
      lengths_.segment<2>(c).setConstant(lengths_.segment<2>(c).mean());
    lengths_ = lengths_.cwiseSqrt();
    scales_ = (lengths_.array() > 0.0).select(lengths_.cwiseInverse(), 0.0);
    gradient_.array() *= scales_.array();
    normalize_gram();
    return true;
  }

  Index size() const { return gradient_.size(); }
  // Column lengths, their reciprocals (0 for a zero column), and the scaled J' W f.
  const Vector& lengths() const { return lengths_; }
  const Vector& scales() const { return scales_; }
  const Vector& gradient() const { return gradient_; }
  // The lower triangle of the scaled J' W J, if it is held densely.
  const Matrix* dense_gram() const { return form_ == Form::kDense ? &gram_ : nullptr; }

  // Prepares to solve with `damping` added to the diagonal.
  bool factor(const Vector& damping) {
    damping_ = damping;
    if (form_ == Form::kProducts) return true;
    if (form_ == Form::kSparse) {
      SparseMatrix damped = sparse_gram_;
      for (Index j = 0; j < size(); ++j) damped.coeffRef(j, j) += damping[j];
      return sparse_factor_.factor(context_, damped);
    }
    factor_ = gram_;
    factor_.diagonal() += damping;
    return cholesky(context_, factor_);
  }

  Vector solve(Vector right) {
    if (form_ == Form::kProducts) return conjugate_gradients(std::move(right));
    if (form_ == Form::kSparse) return sparse_factor_.solve(right);
    cholesky_solve(factor_, right);
    return right;
  }

  // Squaring the matrix loses twice the digits. Where that matters and QR is cheap, this replaces
  // `step` by the undamped step from the columns themselves.
  void improve_if_ill_conditioned(const Vector& f, Vector& step) {
    constexpr double kSmallPivot = 1e-4;
    constexpr double kMostOperations = 1e8;
    if (form_ != Form::kDense || size() > f.size()) return;
    if (factor_.diagonal().minCoeff() > kSmallPivot) return;
    if (real(f.size()) * square(real(size())) > kMostOperations || !copy_weighted_columns()) return;
    Eigen::ColPivHouseholderQR<Matrix> qr(columns_ * scales_.asDiagonal());
    qr.setThreshold(1e-13);
    Vector right = -weighted(f, weights_.cwiseSqrt());
    const Index rank = qr.rank();
    const Matrix& packed = qr.matrixQR();
    double scratch = 0.0;
    for (Index k = 0; k < rank; ++k) {
      right.tail(f.size() - k)
          .applyHouseholderOnTheLeft(packed.col(k).tail(f.size() - k - 1), qr.hCoeffs()[k],
                                     &scratch);
    }
    step.setZero();
    for (Index k = rank - 1; k >= 0; --k) {
      const double value = right[k] / packed(k, k);
      right.head(k) -= value * packed.col(k).head(k);
      step[qr.colsPermutation().indices()[k]] = value;
    }
  }

 private:
  enum class Form : std::uint8_t { kDense, kSparse, kProducts };
  static constexpr Index kLargestDense = 5000;
  static constexpr Index kSmallestSparse = 150;

  bool copy_weighted_columns() {
    if (!jacobian_->to_dense(columns_)) return false;
    if (weights_.size() > 0) columns_.array().colwise() *= weights_.array().sqrt().eval();
    return true;
  }

  bool build_dense(const Vector& r, const IndexList* names) {
    if (size() > kLargestDense) return false;
    if (!jacobian_->normal_terms(weights_, r, gram_, gradient_)) {
      const auto* in_place = weights_.size() == 0 ? jacobian_->column_pointers() : nullptr;
      if (in_place == nullptr && !copy_weighted_columns()) return false;
      const auto columns = in_place == nullptr ? column_pointers(columns_) : *in_place;
      jacobian_->multiply_transposed(r, gradient_);
      if (names != nullptr) {
        known_products_.compute(context_, columns, r.size(), *names, gram_);
      } else {
        gram_.setZero(size(), size());
        add_gram(context_, columns, r.size(), size(), 1.0, gram_);
      }
    }
    form_ = Form::kDense;
    lengths_ = gram_.diagonal();
    return true;
  }

  bool build_sparse(const Vector& r) {
    const SparseMatrix* sparse = jacobian_->sparse();
    if (sparse == nullptr || (size() < kSmallestSparse && r.size() < 1000)) return false;
    SparseMatrix transposed = sparse->transpose();
    double products = 0.0;
    for (Index i = 0; i < transposed.cols(); ++i) {
      products += square(real(transposed.col(i).nonZeros()));
      if (weights_.size() > 0) transposed.col(i) *= weights_[i];
    }
    if (products > 2e8) return false;
    SparseMatrix zero_diagonal(size(), size());
    zero_diagonal.setIdentity();
    sparse_gram_ = SparseMatrix(transposed * *sparse) + 0.0 * zero_diagonal;
    context_.spend(10.0 * products);
    const bool filled = real(sparse_gram_.nonZeros()) > 0.2 * square(real(size()));
    if (size() < kSmallestSparse || filled || !sparse_factor_.analyze(sparse_gram_)) {
      if (size() > kLargestDense / 2) return false;
      form_ = Form::kDense;
      gram_ = sparse_gram_;
    } else {
      form_ = Form::kSparse;
    }
    lengths_ = sparse_gram_.diagonal();
    jacobian_->multiply_transposed(r, gradient_);
    return true;
  }

  // A zero column gets a unit diagonal, and with its zero gradient stays where it is.
  void normalize_gram() {
    if (form_ == Form::kDense) {
      for (Index j = 0; j < size(); ++j) {
        gram_.col(j).array() *= scales_.array();
        gram_.col(j) *= scales_[j];
        if (scales_[j] == 0.0) gram_(j, j) = 1.0;
      }
    } else if (form_ == Form::kSparse) {
      for (Index j = 0; j < size(); ++j) {
        for (SparseMatrix::InnerIterator entry(sparse_gram_, j); entry; ++entry) {
          const Index i = entry.row();
          entry.valueRef() =
              i == j && scales_[j] == 0.0 ? 1.0 : entry.value() * scales_[i] * scales_[j];
        }
      }
    }
  }

  // Gauss-Newton steps correct each other, so a modest accuracy suffices.
  Vector conjugate_gradients(Vector residual) {
    constexpr int kMostSteps = 300;
    constexpr double kReduction = 1e-10;
    const Vector preconditioner = (1.0 + damping_.array()).inverse();
    Vector solution = Vector::Zero(size());
    Vector direction = residual.cwiseProduct(preconditioner);
    Vector image(jacobian_->rows());
    Vector product(size());
    double energy = residual.dot(direction);
    const double enough = kReduction * std::min(energy, gradient_.squaredNorm());
    for (int step = 0; step < kMostSteps && energy > enough; ++step) {
      jacobian_->multiply(direction.cwiseProduct(scales_), image);
      jacobian_->multiply_transposed(weighted(image, weights_), product);
      product = product.cwiseProduct(scales_) + damping_.cwiseProduct(direction);
      const double bend = direction.dot(product);
      if (!(bend > 0.0)) break;
      solution += (energy / bend) * direction;
      residual -= (energy / bend) * product;
      const double previous = std::exchange(energy, residual.cwiseAbs2().dot(preconditioner));
      direction = residual.cwiseProduct(preconditioner) + (energy / previous) * direction;
    }
    return solution;
  }

  Context& context_;
  Jacobian* jacobian_ = nullptr;
  Form form_ = Form::kDense;
  Vector weights_, gradient_, lengths_, scales_, damping_;
  Matrix columns_, gram_, factor_;
  GramCache known_products_;
  SparseMatrix sparse_gram_;
  SparseCholesky sparse_factor_;
};

}  // namespace sparseroot
