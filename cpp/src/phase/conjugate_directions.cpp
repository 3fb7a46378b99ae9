#include "phase/conjugate_directions.hpp"

namespace sparseroot {

const Vector& ConjugateDirections::next(const Vector& gradient, Vector step) {
  const double energy = gradient.dot(step);
  const double kept = energy_ > 0.0 ? (energy - gradient.dot(step_)) / energy_ : 0.0;
  if (kept > 0.0) direction_ = step + kept * direction_;
  if (!(kept > 0.0 && gradient.dot(direction_) > 0.0)) direction_ = step;
  step_ = std::move(step);
  energy_ = energy;
  return direction_;
}

}  // namespace sparseroot
