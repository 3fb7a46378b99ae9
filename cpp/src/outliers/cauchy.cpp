#include "outliers/cauchy.hpp"

namespace sparseroot {

double excess_variance(double residual, double redundancy, double tolerance) {
  return square(residual / tolerance) / redundancy;
}

}  // namespace sparseroot
