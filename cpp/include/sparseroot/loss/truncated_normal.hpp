// A standard normal variable that is known to lie between two walls, which may be infinite.
#pragma once

#include "sparseroot/core/types.hpp"

namespace sparseroot {

struct TruncatedNormal {
  // Closer walls are taken for one, with an error of a twelfth of their squared distance.
  static constexpr double kNarrowest = 1e-3;

  double mean;
  double curvature;  // the share of its variance that the walls have removed
  double log_mass;   // of lying between them; of walls that are taken for one, of the density

  static TruncatedNormal between(double low, double high);

 private:
  static constexpr double kPeak = 0.3989422804014327;

  static double density(double t) { return kPeak * std::exp(-0.5 * square(t)); }
  static double tail(double t) { return 0.5 * std::erfc(0.7071067811865476 * t); }

  static double mills_ratio(double t);
  static TruncatedNormal of_upper_half(double low, double high);
};

}  // namespace sparseroot
