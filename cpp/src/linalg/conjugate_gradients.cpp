#include "linalg/conjugate_gradients.hpp"

namespace sparseroot {

KrylovState conjugate_gradients(const LinearMap& apply, const LinearMap& precondition, Vector right,
                                const std::function<bool(const KrylovState&)>& is_done) {
  Vector direction = precondition ? precondition(right) : right;
  KrylovState state{Vector::Zero(right.size()), right.dot(direction)};
  for (; !is_done(state); ++state.steps) {
    Vector product = apply(direction);
    const double stride = state.energy / direction.dot(product);
    if (!(stride > 0.0 && stride < kInfinity)) break;
    state.solution += stride * direction;
    state.gained += stride * state.energy;
    right -= stride * product;
    product = precondition ? precondition(right) : right;
    const double previous = std::exchange(state.energy, right.dot(product));
    direction = product + (state.energy / previous) * direction;
  }
  return state;
}

}  // namespace sparseroot
