// The description length of a fit (Rissanen, 1978), by which a search compares its own supports. It
// needs only a size and a cost. The final choice between searches is made in select/referee.hpp.
#pragma once

#include "fit/objective.hpp"

namespace sparseroot {

// With this much evidence for each sample, a fit is worth finishing.
inline constexpr double kWeakEvidence = 0.15;

// With m samples, k fitted numbers and g groups chosen from G, it is
//   (m - k) log(residual variance / baseline variance) + k log(4 m / k) + 2 log (G choose g).
// Lower is better, and 0 is no evidence.
class DescriptionLength {
 public:
  // `baseline` is the cost with the free unknowns fitted.
  DescriptionLength(const Problem& problem, Index samples, double baseline);
  DescriptionLength(const Unknowns& unknowns, Index samples, double baseline);

  double variance(Index size, double cost) const {
    return std::max(mean_square(size, cost), least_variance_);
  }

  double operator()(Index size, double cost) const;

  // The evidence per sample. A fit with too few spare samples has none.
  double strength(Index size, double cost) const;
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
