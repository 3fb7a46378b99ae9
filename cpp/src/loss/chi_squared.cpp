#include "sparseroot/loss/chi_squared.hpp"

namespace sparseroot {

double chi_squared_quantile(Index degrees_of_freedom, double deviate) {
  const double spread = 2.0 / (9.0 * real(degrees_of_freedom));
  return real(degrees_of_freedom) * std::pow(1.0 - spread + deviate * std::sqrt(spread), 3);
}

}  // namespace sparseroot
