// Compares fits of the amplitudes, sparse or dense, by the length of their description.
#pragma once

#include "sparseroot/core/unknowns.hpp"
#include "sparseroot/phase/magnitude_map.hpp"

namespace sparseroot {

// With m equations, k fitted numbers and g groups chosen from G, it is
//   (m - k) log(residual variance / amplitudes' variance) + k log(4 m / k) + 2 log (G choose g).
// Unlike in the sparse plan's criterion, the k numbers share the light, so a dense fit can win.
class Criterion {
 public:
  static constexpr double kWeak = 0.15;
  static constexpr double kStrong = 1.5;

  Criterion(const MagnitudeMap& map, const Unknowns& unknowns, Index equations)
      : equations_(equations),
        free_(unknowns.free_count()),
        width_(real(unknowns.usual_width())),
        candidates_(real(unknowns.size - free_) / width_) {
    double sum = 0.0, count = 0.0;
    for (Index i = 0; i < map.equations(); ++i) {
      sum += std::sqrt(map.weight(i) * map.trust(i)) * map.amplitude(i);
      count += map.trust(i);
    }
    baseline_ = std::max(map.energy() - square(sum) / count, 1e-3 * map.energy());
  }

  Index equations() const { return equations_; }
  double variance(Index size, double cost) const {
    return cost / real(std::max<Index>(1, equations_ - size));
  }

  // Lower is better, and 0 is no evidence. Each outlier is one more number, and has to be named.
  double operator()(Index size, double cost, Index outliers = 0) const {
    const double numbers = real(size + outliers);
    const double m = real(equations_);
    if (numbers >= m || !(cost < kInfinity)) return kInfinity;
    const double ratio = variance(size + outliers, cost) * m / baseline_;
    return (m - numbers) * std::log(std::max(ratio, 1e-32)) +
           numbers * std::log(4.0 * m / std::max(1.0, numbers)) +
           2.0 * log_choose(candidates_, real(size - free_) / width_) +
           2.0 * log_choose(m, real(outliers));
  }

  // The evidence per equation; too few spare equations show nothing.
  double strength(Index size, double cost, Index outliers = 0) const {
    constexpr Index kFewestSpare = 8;
    if (equations_ - size - outliers < kFewestSpare) return 0.0;
    return -(*this)(size, cost, outliers) / real(equations_);
  }

 private:
  // By the entropy, which is its leading term.
  static double log_choose(double total, double chosen) {
    if (chosen <= 0.0 || chosen >= total) return 0.0;
    return chosen * std::log(total / chosen) +
           (total - chosen) * std::log(total / (total - chosen));
  }

  Index equations_;
  Index free_;
  double width_;
  double candidates_;
  double baseline_ = 0.0;
};

}  // namespace sparseroot
