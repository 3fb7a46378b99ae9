// The test that a residual of known deviations must pass.
#pragma once

#include "sparseroot/core/types.hpp"

namespace sparseroot {

// The value that chi squared exceeds once in a thousand draws, by Wilson and Hilferty's cube root.
inline double chi_squared_limit(Index degrees_of_freedom) {
  constexpr double kNormalQuantile = 3.0902;
  if (degrees_of_freedom < 1) return 1e-12;
  const double spread = 2.0 / (9.0 * real(degrees_of_freedom));
  return real(degrees_of_freedom) * std::pow(1.0 - spread + kNormalQuantile * std::sqrt(spread), 3);
}

}  // namespace sparseroot
