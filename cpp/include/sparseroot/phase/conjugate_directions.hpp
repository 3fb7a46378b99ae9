// Polak and Ribière's conjugate directions.
#pragma once

#include "sparseroot/core/types.hpp"

namespace sparseroot {

class ConjugateDirections {
 public:
  // `step` is the preconditioned `slope`; both point the way that the search wants to go.
  const Vector& next(const Vector& slope, Vector step) {
    const double energy = slope.dot(step);
    const double kept = energy_ > 0.0 ? (energy - slope.dot(step_)) / energy_ : 0.0;
    if (kept > 0.0) direction_ = step + kept * direction_;
    if (!(kept > 0.0 && slope.dot(direction_) > 0.0)) direction_ = step;
    step_ = std::move(step);
    energy_ = energy;
    return direction_;
  }

  double energy() const { return energy_; }
  void forget() { energy_ = 0.0; }

 private:
  Vector direction_, step_;
  double energy_ = 0.0;
};

}  // namespace sparseroot
