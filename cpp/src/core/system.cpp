#include "sparseroot/core/system.hpp"

namespace sparseroot {

Evaluator::Evaluator(const Structure& structure, Context& context)
    : structure_(structure), context_(context) {
  listed_.reserve(structure.unknowns);
}

Offers Evaluator::offers() const {
  Offers offers;
  offers.constant_jacobian = structure_.kind == Kind::kLinear;
  offers.defined_everywhere = structure_.kind != Kind::kGeneral;
  offers.cached_blocks = structure_.kind == Kind::kQuadratic && structure_.dense;
  offers.phase_blind = structure_.kind == Kind::kPhaseRetrieval;
  return offers;
}

void Evaluator::curvature(VectorIn f, const Vector& weights, VectorOut products,
                          VectorOut squares) {
  constexpr Index kMostProbed = 2000;
  products.setZero();
  squares.setZero();
  const Exploring exploring(context_);
  Vector x = Vector::Zero(structure_.unknowns);
  Vector ahead(f.size());
  Vector behind(f.size());
  Vector centre(f.size());
  residual(x, centre);
  for (Index j = 0; j < x.size(); j += ceil_div(x.size(), kMostProbed)) {
    x[j] = 1.0;
    residual(x, ahead);
    x[j] = -1.0;
    residual(x, behind);
    x[j] = 0.0;
    const Vector second_order = 0.5 * (ahead + behind) - centre;
    if (!second_order.allFinite()) continue;
    products[j] = weighted(second_order, weights).dot(f);
    squares[j] = weighted_squares(second_order, weights);
  }
}

const IndexList& Evaluator::list(Index first, Index count) {
  listed_.resize(count);
  std::iota(listed_.begin(), listed_.end(), first);
  return listed_;
}

}  // namespace sparseroot
