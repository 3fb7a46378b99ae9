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
  OwnedQuadraticSystem(Index m, Index n, const double* A, const double* b, const double* c) {
    if (m < 1 || n < 1) throw std::invalid_argument("a system needs an equation and an unknown");
    const Index stride = packed_stride(m);
    Context context(default_threads());
    pairs_.setZero(stride, pair_count(n));
    columns_.setZero(stride, n);
    constant_ = VectorView(c, m);
    if (!pack_tensor(context, A, m, n, pairs_.data(), stride) || !constant_.allFinite() ||
        (b != nullptr && !pack_matrix(context, b, m, n, columns_.data(), stride))) {
      throw std::invalid_argument("A, b and c must be finite");
    }
    view_ = std::make_unique<DenseQuadraticSystem>(
        m, n, std::make_shared<PackedTensor>(pairs_.data(), stride),
        AffinePart{columns_.data(), stride, constant_.data()});
  }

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
