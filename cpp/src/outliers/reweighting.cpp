#include "outliers/reweighting.hpp"

#include "outliers/outlier_prior.hpp"

namespace sparseroot {

double excess_variance(double residual, double redundancy, double tolerance) {
  return square(residual / tolerance) / redundancy;
}

void Reweighting::observe(Vector misses) {
  misses_ = std::move(misses);
  noise_ = std::max(least_noise_,
                    noise_by_median(problem_.at_samples(misses_)) / std::sqrt(redundancy_));
}

void Reweighting::run(Vector misses, const std::function<Vector()>& refit, int patience,
                      double sinking) {
  observe(std::move(misses));
  for (int round = 0, idle = 0; round < kReweightings && idle < patience; ++round) {
    if (!(noise_ > least_noise_) || !misses_.allFinite()) return;
    const double before = noise_;
    observe(refit());
    idle = noise_ < sinking * before ? 0 : idle + 1;
  }
}

Vector Reweighting::weights() const {
  return misses_.unaryExpr(
      [&](double miss) { return 1.0 / (1.0 + excess_variance(miss / noise_, redundancy_)); });
}

IndexList Reweighting::outliers() const {
  // Rounding error is not Gaussian, so an outlier must be far above it.
  const double noise = std::max(noise_, 1e2 * least_noise_);
  const Unknowns& unknowns = problem_.unknowns;
  IndexList found;
  for (Index i = 0; i < misses_.size(); ++i) {
    const Deviation deviation = Deviation::outside_fit(misses_[i] / noise, 1.0 / redundancy_ - 1.0);
    if (unknowns.high(unknowns.signal + i) > 0.0 && OutlierPrior().odds(deviation) > 0.0)
      found.push_back(i);
  }
  return found;
}

}  // namespace sparseroot
