// An evaluator that counts what another is asked for.
#pragma once

#include "sparseroot/core/system.hpp"

namespace sparseroot {

class CountingEvaluator final : public WrappingEvaluator {
 public:
  explicit CountingEvaluator(Evaluator& inner) : WrappingEvaluator(inner.structure(), inner) {}

  Index evaluations = 0;
  Index linearizations = 0;

  void residual(VectorIn x, VectorOut f) override {
    ++evaluations;
    inner_.residual(x, f);
  }
  void advance(VectorIn x, Index first, VectorIn step, VectorOut f) override {
    ++evaluations;
    inner_.advance(x, first, step, f);
  }
  void gradient(VectorIn x, Index row, VectorOut out) override {
    ++linearizations;
    inner_.gradient(x, row, out);
  }
  Jacobian& linearize(VectorIn x, const IndexList& columns) override {
    ++linearizations;
    return inner_.linearize(x, columns);
  }
  Jacobian& screen(VectorIn x) override {
    ++linearizations;
    return inner_.screen(x);
  }
  Jacobian& block(VectorIn x, Index first, Index count) override {
    ++linearizations;
    return inner_.block(x, first, count);
  }
  void expect_blocks(Index size) override { inner_.expect_blocks(size); }
  void curvature(VectorIn f, const Vector& weights, VectorOut products,
                 VectorOut squares) override {
    inner_.curvature(f, weights, products, squares);
  }
  std::unique_ptr<Evaluator> leading_equations(Index count) override {
    return inner_.leading_equations(count);
  }
  const Magnitudes* magnitudes() override { return inner_.magnitudes(); }
};

}  // namespace sparseroot
