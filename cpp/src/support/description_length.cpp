#include "support/description_length.hpp"

#include "core/thresholds.hpp"
#include "select/score.hpp"

namespace sparseroot {

DescriptionLength::DescriptionLength(const Problem& problem, Index samples, double baseline)
    : DescriptionLength(problem.unknowns, samples, baseline) {
  least_variance_ = problem.has_likelihood() ? 1.0 : 0.0;
}

DescriptionLength::DescriptionLength(const Unknowns& unknowns, Index samples, double baseline)
    : samples_(samples),
      free_(unknowns.signal_is_free() ? 0 : unknowns.free_count()),
      width_(real(unknowns.usual_width())),
      groups_(real(unknowns.size - unknowns.free_count()) / width_),
      baseline_(baseline) {}

double DescriptionLength::operator()(Index size, double cost) const {
  if (size >= samples_ || !(cost < kInfinity)) return kInfinity;
  if (!(baseline_ > 0.0 && baseline_ < kInfinity)) return 0.0;
  const double ratio = variance(size, cost) / variance(free_, baseline_);
  // Below a known noise level, a lower deviance gains linearly instead of logarithmically.
  const double below = least_variance_ == 0.0 ? 0.0
                                              : std::min(mean_square(size, cost), 1.0) -
                                                    std::min(mean_square(free_, baseline_), 1.0);
  const double numbers = real(size - free_);
  const double chosen = numbers / width_;
  return real(samples_ - size) * (std::log(std::max(ratio, 1e-32)) + below) +
         numbers * std::log(4.0 * real(samples_) / std::max(1.0, numbers)) +
         2.0 * log_choose(chosen, groups_ - chosen);
}

double DescriptionLength::strength(Index size, double cost) const {
  if (real(samples_ - size) < kFewestSpare) return 0.0;
  return -(*this)(size, cost) / real(samples_ - free_);
}

}  // namespace sparseroot
