#include "prior/prior.hpp"

namespace sparseroot {

double next_momentum(double& nesterov_t) {
  const double before = nesterov_t;
  nesterov_t = 0.5 + std::sqrt(0.25 + square(nesterov_t));
  return (before - 1.0) / nesterov_t;
}

}  // namespace sparseroot
