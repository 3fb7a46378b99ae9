// Any system with each equation divided by the deviation of its noise.
#pragma once

#include "sparseroot/core/scales.hpp"

namespace sparseroot {

class WeightedJacobian final : public Jacobian {
 public:
  explicit WeightedJacobian(const Vector& scales) : scales_(scales) {}

  Jacobian* inner = nullptr;

  Index rows() const override { return inner->rows(); }
  Index cols() const override { return inner->cols(); }
  bool is_matrix_free() const override { return inner->is_matrix_free(); }
  bool has_fleeting_columns() const override { return inner->has_fleeting_columns(); }

  void multiply(VectorIn d, VectorOut out) override {
    inner->multiply(d, out);
    out.array() *= scales_.array();
  }
  void multiply_transposed(VectorIn r, VectorOut out) override {
    inner->multiply_transposed(r.cwiseProduct(scales_), out);
  }
  void column_squares(const Vector& weights, VectorOut out) override {
    inner->column_squares(combined(weights), out);
  }
  void exact_column_squares(const Vector& weights, VectorOut out) override {
    inner->exact_column_squares(combined(weights), out);
  }
  void row_squares(const Vector& weights, VectorOut out) override {
    inner->row_squares(weights, out);
    out.array() *= scales_.array().square();
  }
  void correlate(VectorIn r, const Vector& weights, VectorOut products,
                 VectorOut squares) override {
    inner->correlate(r.cwiseProduct(scales_), combined(weights), products, squares);
  }

  bool to_dense(Matrix& out) override {
    if (!inner->to_dense(out)) return false;
    for (Index j = 0; j < out.cols(); ++j) out.col(j).array() *= scales_.array();
    return true;
  }

  const SparseMatrix* sparse() override {
    const SparseMatrix* columns = inner->sparse();
    if (columns == nullptr) return nullptr;
    sparse_ = *columns;
    for (Index p = 0; p < sparse_.nonZeros(); ++p)
      sparse_.valuePtr()[p] *= scales_[sparse_.innerIndexPtr()[p]];
    return &sparse_;
  }

  bool normal_terms(const Vector& weights, VectorIn r, Matrix& gram, VectorOut products) override {
    return inner->normal_terms(combined(weights), r.cwiseProduct(scales_), gram, products);
  }

 private:
  Vector combined(const Vector& weights) const { return weighted(scales_.cwiseAbs2(), weights); }

  const Vector& scales_;
  SparseMatrix sparse_;
};

// 1 / sigma. An exact equation gets a weight that outdoes the measured ones near x, but not by so
// much that it would ruin the conditioning; fit/exact_equations.hpp removes what error that
// leaves.
inline Vector noise_scales(Evaluator& evaluator, const Vector& sigma, Vector x) {
  constexpr double kDominance = 30.0;
  const auto is_exact = sigma.array() == 0.0;
  Vector scales = is_exact.select(0.0, sigma.cwiseInverse());
  if (!is_exact.any()) return scales;
  // Without a linear term, the Jacobian at 0 says nothing.
  if (x.isZero(0.0) && evaluator.offers().defined_everywhere) x = generic_direction(x.size());
  Jacobian& jacobian = evaluator.linearize(x, index_range(x.size()));
  Vector columns(x.size());
  Vector rows(sigma.size());
  jacobian.column_squares(scales.cwiseAbs2(), columns);
  jacobian.row_squares(reciprocal_sizes(columns), rows);
  return is_exact.select(kDominance * positive(rows).cwiseSqrt().cwiseInverse(), scales);
}

class WeightedEvaluator final : public WrappingEvaluator {
 public:
  WeightedEvaluator(Evaluator& inner, Vector scales)
      : WrappingEvaluator(inner.structure(), inner), by_noise_(std::move(scales)) {}

  const Vector& scales() const { return by_noise_; }

  // Sigma is not the noise of a surrogate, of which it says only what is left out.
  bool use_surrogate(bool on) override {
    if (!inner_.use_surrogate(on)) return false;
    scales_ = on ? by_noise_.cwiseSign() : by_noise_;
    return true;
  }

  Offers offers() const override {
    Offers offers = inner_.offers();
    offers.cached_blocks = false;
    return offers;
  }
  const Magnitudes* magnitudes() override { return inner_.magnitudes(); }

  void residual(VectorIn x, VectorOut f) override {
    inner_.residual(x, f);
    f.array() *= scales_.array();
  }

  void gradient(VectorIn x, Index row, VectorOut out) override {
    inner_.gradient(x, row, out);
    out *= scales_[row];
  }

  Jacobian& linearize(VectorIn x, const IndexList& columns) override {
    jacobian_.inner = &inner_.linearize(x, columns);
    return jacobian_;
  }

  Jacobian& screen(VectorIn x) override {
    jacobian_.inner = &inner_.screen(x);
    return jacobian_;
  }

  void curvature(VectorIn f, const Vector& weights, VectorOut products,
                 VectorOut squares) override {
    const Vector unscaled = (scales_.array() > 0.0).select(f.cwiseQuotient(scales_), 0.0);
    inner_.curvature(unscaled, weighted(scales_.cwiseAbs2(), weights), products, squares);
  }

 private:
  Vector by_noise_;
  Vector scales_ = by_noise_;
  WeightedJacobian jacobian_{scales_};
};

}  // namespace sparseroot
