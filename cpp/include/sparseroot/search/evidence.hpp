// The information criterion that compares fits of different sizes.
#pragma once

#include "sparseroot/fit/objective.hpp"

namespace sparseroot {

// The cost at the origin, less what any point could explain: amplitudes are all positive, so their
// mean is no evidence.
inline double unexplained_cost(const Objective& objective, const Fit& origin) {
  if (!objective.problem().offers().phase_blind) return origin.cost;
  const Vector levelled = weighted(origin.f, objective.weights().cwiseSqrt());
  return std::max((levelled.array() - levelled.mean()).square().sum(), 1e-3 * origin.cost);
}

// With m equations, k fitted numbers and g groups chosen from G, the criterion is
//   (m - k) log(residual variance / baseline variance) + k log m + 2 log (G choose g),
// an extended BIC that stays honest as k nears m. Lower is better, and 0 is no evidence.
class Evidence {
 public:
  explicit Evidence(const Problem& problem)
      : equations_(problem.informative_equations),
        free_(problem.unknowns.free_count()),
        width_(real(problem.unknowns.usual_width())),
        candidates_(real(problem.unknowns.size - free_) / width_) {}

  // The cost with nothing but `size` free unknowns fitted.
  void set_baseline(double cost, Index size) {
    baseline_ = cost;
    baseline_size_ = size;
  }
  double baseline() const { return baseline_; }

  double criterion(const Fit& fit) const { return criterion(fit.size(), fit.cost); }

  double criterion(Index size, double cost) const {
    if (size >= equations_ || cost == kInfinity) return kInfinity;
    if (!(baseline_ > 0.0 && baseline_ < kInfinity) || baseline_size_ >= equations_) return 0.0;
    const double spare = real(equations_ - size);
    const double variance_ratio = cost / baseline_ * real(equations_ - baseline_size_) / spare;
    return spare * std::log(std::max(variance_ratio, 1e-32)) + price(size);
  }

  // What a support of this size must explain, in variances of the noise. The further members of a
  // wide group share the signal's energy, and cost less to describe.
  double price(Index size) const {
    const double groups = real(size - free_) / width_;
    const double further = groups * std::max(0.0, width_ - 2.0);
    return real(size - baseline_size_) * std::log(real(equations_)) -
           further * std::log(real(std::max<Index>(1, size))) +
           2.0 * log_choose(candidates_, groups);
  }

  // What it takes for one more group to be chosen.
  double price_of_group(Index size) const {
    const double groups = std::max(1.0, real(size - free_) / width_);
    return std::log(real(equations_)) + 2.0 * std::log(candidates_ / groups) + width_ - 1.0;
  }

  // The evidence per equation; too few spare equations show nothing.
  double strength(const Fit& fit) const {
    constexpr Index kFewestSpare = 8;
    if (equations_ - fit.size() < kFewestSpare) return 0.0;
    return -criterion(fit) / real(equations_ - baseline_size_);
  }

  static constexpr double kWeak = 0.15;
  static constexpr double kStrong = 1.5;

 private:
  // Stirling's form, as lgamma is not thread-safe everywhere.
  static double log_choose(double total, double chosen) {
    const auto log_factorial = [](double n) {
      return n < 1.0 ? 0.0 : (n + 0.5) * std::log(n) - n + 0.9189385332 + 1.0 / (12.0 * n);
    };
    return log_factorial(total) - log_factorial(chosen) - log_factorial(total - chosen);
  }

  Index equations_;
  Index free_;
  double width_;
  double candidates_;
  double baseline_ = kInfinity;
  Index baseline_size_ = 0;
};

}  // namespace sparseroot
