// A dense quadratic system that packs and keeps its own data, for C++ programs.
#pragma once

#include <stdexcept>

#include "sparseroot/systems/dense_quadratic.hpp"
#include "sparseroot/systems/packing.hpp"

namespace sparseroot {

class OwnedQuadraticSystem final : public System {
 public:
  // A is row-major (m, n, n) and need not be symmetric, b is row-major (m, n) or null, c has m
  // entries.
  OwnedQuadraticSystem(Index m, Index n, const double* A, const double* b, const double* c);

  Structure structure() const override { return view_->structure(); }
  std::unique_ptr<Evaluator> evaluator(Context& context) const override {
    return view_->evaluator(context);
  }

 private:
  Matrix pairs_, columns_;
  Vector constant_;
  std::unique_ptr<DenseQuadraticSystem> view_;
};

}  // namespace sparseroot
