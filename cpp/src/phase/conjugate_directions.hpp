// Polak and Ribière's conjugate directions.
#pragma once

#include "sparseroot/core/types.hpp"

namespace sparseroot {

class ConjugateDirections {
 public:
  // `step` is the preconditioned `gradient`; both point the way that the search wants to go.
  const Vector& next(const Vector& gradient, Vector step);

  double energy() const { return energy_; }
  void forget() { energy_ = 0.0; }

 private:
  Vector direction_, step_;
  double energy_ = 0.0;
};

}  // namespace sparseroot
