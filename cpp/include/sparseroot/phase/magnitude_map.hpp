// The linear map A under a system of magnitudes, as the phase searches use it: its products, how
// much each equation counts, and enough of A' W A to turn a gradient into a step.
#pragma once

#include "sparseroot/core/budget.hpp"
#include "sparseroot/core/random.hpp"
#include "sparseroot/core/system.hpp"
#include "sparseroot/core/thresholds.hpp"
#include "sparseroot/linalg/dense_algebra.hpp"
#include "sparseroot/linalg/dense_jacobian.hpp"
#include "sparseroot/linalg/linear_solver.hpp"

namespace sparseroot {

// What one equation sees of A x. The second part is zero if A is real.
using Phasor = Eigen::Vector2d;

class MagnitudeMap {
 public:
  // `balance` is W, which evens out the rows of A; it is empty if they are even.
  MagnitudeMap(const Magnitudes& magnitudes, Vector balance)
      : map_(*magnitudes.map),
        amplitudes_(*magnitudes.amplitudes),
        balance_(std::move(balance)),
        width_(rows() / equations()),
        origin_(Vector::Zero(unknowns())) {
    set_trust(Vector());
    measure_columns();
  }

  Context& context() const { return map_.context(); }
  Index equations() const { return amplitudes_.size(); }
  Index unknowns() const { return map_.structure().unknowns; }
  Index rows() const { return map_.structure().equations; }
  Index width() const { return width_; }
  const Vector& amplitudes() const { return amplitudes_; }
  double amplitude(Index i) const { return amplitudes_[i]; }

  // An equation's weight is its balance times the trust in its measurement, from 0 to 1.
  bool is_balanced() const { return balance_.size() > 0; }
  double balance(Index i) const { return is_balanced() ? balance_[i] : 1.0; }
  double trust(Index i) const { return trust_.size() == 0 ? 1.0 : trust_[i]; }
  double weight(Index i) const { return balance(i) * trust(i); }
  template <class Terms>
  double weighted_sum(const Terms& terms) const {
    if (!is_balanced() && trust_.size() == 0) return terms.sum();
    return weighted(weighted(terms.matrix(), balance_), trust_).sum();
  }
  Vector weights() const { return weighted(weighted(Vector::Ones(equations()), balance_), trust_); }
  // What a fit has to explain: amplitudes are all positive, so their mean is no evidence.
  double variance_of_amplitudes() const {
    double sum = 0.0;
    for (Index i = 0; i < equations(); ++i) sum += std::sqrt(weight(i) * trust(i)) * amplitudes_[i];
    return std::max(energy_ - square(sum) / trusted_, kLeastContrast * energy_);
  }
  const Vector& trust() const { return trust_; }
  void set_trust(Vector trust) {
    trust_ = std::move(trust);
    energy_ = 0.0;
    for (Index i = 0; i < equations(); ++i) energy_ += weight(i) * square(amplitudes_[i]);
    trusted_ = trust_.size() == 0 ? real(equations()) : trust_.sum();
  }
  double energy() const { return energy_; }
  double mean_intensity() const { return energy_ / trusted_; }

  Phasor at(const Vector& field, Index i) const {
    return width_ == 2 ? Phasor(field.segment<2>(2 * i)) : Phasor(field[i], 0.0);
  }
  void put(Vector& field, Index i, const Phasor& value) const {
    if (width_ == 2) {
      field.segment<2>(2 * i) = value;
    } else {
      field[i] = value[0];
    }
  }

  // Each product is charged for the passes over the field that go with it.
  void forward(const Vector& x, Vector& field) {
    field.resize(rows());
    map_.residual(x, field);
    context().spend(kWorkPerRow * real(rows()));
  }
  void adjoint(const Vector& field, Vector& out) {
    out.resize(unknowns());
    columns().multiply_transposed(field, out);
    context().spend(kWorkPerRow * real(unknowns()));
  }
  double work_of_two_products() const { return work_of_two_products_; }

  Vector intensities(const Vector& x) {
    Vector field;
    forward(x, field);
    return field.reshaped(width_, equations()).colwise().squaredNorm();
  }

  // What energy() would be if x were the object.
  double light(const Vector& x) { return weighted_sum(intensities(x)); }

  bool is_matrix() const { return copy_ || columns().column_pointers() != nullptr; }
  bool is_sparse_matrix() { return columns().sparse() != nullptr; }
  // The columns, which are in memory if is_matrix().
  Jacobian& matrix() { return copy_ ? *copy_ : columns(); }

  bool can_copy_columns() const { return real(rows()) * real(unknowns()) <= 0.1 * kRoutineWork; }
  // Makes a matrix of an operator or a sparse matrix, if it is small enough.
  void copy_columns() {
    if (is_matrix() || !can_copy_columns()) return;
    copied_ = ScaledJacobian{&columns(), {}, {}}.dense_copy();
    copy_.emplace(context(), rows(), unknowns()).view(copied_.data(), unknowns(), rows());
    if (orthogonal_) return;
    copy_->column_squares(row_balance(), squares_);
    set_scales();
  }

  // The diagonal of A' W A, and whether that is all of it.
  const Vector& column_squares() const { return squares_; }
  bool is_orthogonal() const { return orthogonal_; }
  // The rest of A' W A, squared, beside its diagonal. It is about n / m for a random matrix.
  double coherence() const { return coherence_; }
  // Whether precondition() is exact when it has all unknowns.
  bool is_white() const { return orthogonal_ || factor_.size() > 0; }

  // Roughly (A' W A)^-1 gradient, on the unknowns where `mask` is 1; an empty mask has them all.
  Vector precondition(Vector gradient, const Vector& mask) const {
    gradient.array() *= scales_.array();
    if (factor_.size() > 0 && mask.size() == 0) {
      cholesky_solve(factor_, gradient);
      context().spend(square(real(unknowns())));
    }
    gradient.array() *= scales_.array();
    if (mask.size() > 0) gradient.array() *= mask.array();
    return gradient;
  }

  double whitening_work() const { return kProductWork * real(rows()) * square(real(unknowns())); }

  // Factors A' W A, if A is a matrix and that is affordable.
  void whiten() {
    Matrix scaled_columns;
    if (is_white() || unknowns() > rows() || whitening_work() > 2.0 * kWorkBudget) return;
    if (!is_matrix() || !matrix().to_dense(scaled_columns)) return;
    const Vector roots = row_balance().cwiseSqrt();
    for (Index j = 0; j < unknowns(); ++j) {
      scaled_columns.col(j) = scales_[j] * weighted(scaled_columns.col(j), roots);
    }
    Matrix gram = 1e-12 * Matrix::Identity(unknowns(), unknowns());
    add_gram(context(), scaled_columns, 1.0, gram);
    if (cholesky(context(), gram)) factor_ = std::move(gram);
  }

  // Both pay off over many products, unless the columns are orthogonal anyway.
  void prepare_long_search() {
    if (orthogonal_) return;
    copy_columns();
    whiten();
  }

 private:
  static constexpr double kWorkPerRow = 8.0;

  Jacobian& columns() const { return map_.screen(origin_); }
  Vector row_balance() const { return balance_.transpose().replicate(width_, 1).reshaped(); }

  // If A' W A is diagonal, it multiplies any two vectors by the same factors.
  void measure_columns() {
    const Vector weights = row_balance();
    Vector field;
    const auto factors = [&](int variant) {
      const Vector probe = generic_direction(unknowns(), variant);
      Vector product;
      forward(probe, field);
      if (weights.size() > 0) field.array() *= weights.array();
      adjoint(field, product);
      return product.cwiseQuotient(probe).eval();
    };
    if (rows() < unknowns() && is_matrix()) {
      work_of_two_products_ = 2.0 * real(rows()) * real(unknowns());
      // By way of correlate(), which remembers them for the greedy search.
      Vector unused = squares_ = origin_;
      columns().correlate(Vector::Zero(rows()), weights, unused, squares_);
      return set_scales();
    }
    const double before = context().work();
    const Vector first = squares_ = factors(1);
    work_of_two_products_ = context().work() - before;
    const double rounding = 1e-12 * squares_.maxCoeff();
    orthogonal_ =
        (squares_.array() >= -rounding).all() &&
        ((factors(2) - squares_).array().abs() <= 1e-3 * squares_.array() + rounding).all();
    if (!orthogonal_ || squares_.minCoeff() <= rounding)
      columns().column_squares(weights, squares_);
    set_scales();
    coherence_ = ((first - squares_).array() * scales_.array().square()).square().mean();
  }

  void set_scales() {
    scales_ = (squares_.array() > 0.0).select(squares_.array().sqrt().inverse(), 0.0);
  }

  Evaluator& map_;
  const Vector& amplitudes_;
  Vector balance_, trust_;
  Index width_;
  Vector origin_;
  double energy_ = 0.0;
  double trusted_ = 0.0;
  double work_of_two_products_ = 0.0;
  Vector squares_, scales_;
  bool orthogonal_ = false;
  double coherence_ = kInfinity;
  Matrix factor_, copied_;
  std::optional<DenseJacobian> copy_;
};

}  // namespace sparseroot
