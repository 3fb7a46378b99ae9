// The length of a fit's description (Rissanen, 1978), by which a search steers among its own
// supports. It needs only a size and a cost, and chooses nothing: the referee does.
#pragma once

#include "sparseroot/select/score.hpp"

namespace sparseroot {

// With this much evidence for each sample, a fit is worth finishing.
inline constexpr double kWeakEvidence = 0.15;

// With m samples, k fitted numbers and g groups chosen from G, it is
//   (m - k) log(residual variance / baseline variance) + k log(4 m / k) + 2 log (G choose g).
// Lower is better, and 0 is no evidence.
class Evidence {
 public:
  // `baseline` is the cost with the free unknowns fitted.
  Evidence(const Problem& problem, Index samples, double baseline)
      : Evidence(problem.unknowns, samples, baseline) {
    least_variance_ = problem.has_likelihood() ? 1.0 : 0.0;
  }

  Evidence(const Unknowns& unknowns, Index samples, double baseline)
      : samples_(samples),
        free_(unknowns.signal_is_free() ? 0 : unknowns.free_count()),
        width_(real(unknowns.usual_width())),
        groups_(real(unknowns.size - unknowns.free_count()) / width_),
        baseline_(baseline) {}

  double variance(Index size, double cost) const {
    return std::max(mean_square(size, cost), least_variance_);
  }

  double operator()(Index size, double cost) const {
    if (size >= samples_ || !(cost < kInfinity)) return kInfinity;
    if (!(baseline_ > 0.0 && baseline_ < kInfinity)) return 0.0;
    const double ratio = variance(size, cost) / variance(free_, baseline_);
    // Below a noise that is known, a lower deviance gains only as much as it is lower.
    const double below = least_variance_ == 0.0 ? 0.0
                                                : std::min(mean_square(size, cost), 1.0) -
                                                      std::min(mean_square(free_, baseline_), 1.0);
    const double numbers = real(size - free_);
    const double chosen = numbers / width_;
    return real(samples_ - size) * (std::log(std::max(ratio, 1e-32)) + below) +
           numbers * std::log(4.0 * real(samples_) / std::max(1.0, numbers)) +
           2.0 * log_choose(chosen, groups_ - chosen);
  }

  // The evidence per sample; too few spare ones show nothing.
  double strength(Index size, double cost) const {
    if (real(samples_ - size) < kFewestSpare) return 0.0;
    return -(*this)(size, cost) / real(samples_ - free_);
  }
  double strength(const Fit& fit) const { return strength(fit.size(), fit.cost); }

 private:
  double mean_square(Index size, double cost) const {
    return cost / real(std::max<Index>(1, samples_ - size));
  }

  Index samples_;
  Index free_;
  double width_;
  double groups_;
  double baseline_;
  double least_variance_ = 0.0;
};

}  // namespace sparseroot
