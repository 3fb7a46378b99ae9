// The test that a residual of known deviations must pass.
#pragma once

#include "sparseroot/core/types.hpp"

namespace sparseroot {

// The value of chi squared that is as rare as this normal deviate, by Wilson and Hilferty's cube.
double chi_squared_quantile(Index degrees_of_freedom, double deviate);

// The value that it exceeds once in a thousand draws.
inline double chi_squared_limit(Index degrees_of_freedom) {
  return degrees_of_freedom < 1 ? 1e-12 : chi_squared_quantile(degrees_of_freedom, 3.0902);
}

}  // namespace sparseroot
