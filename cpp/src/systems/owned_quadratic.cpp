#include "sparseroot/systems/owned_quadratic.hpp"

namespace sparseroot {

OwnedQuadraticSystem::OwnedQuadraticSystem(Index m, Index n, const double* A, const double* b,
                                           const double* c) {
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

}  // namespace sparseroot
