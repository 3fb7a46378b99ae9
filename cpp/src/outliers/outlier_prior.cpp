#include "outliers/outlier_prior.hpp"

#include "core/thresholds.hpp"

namespace sparseroot {

double OutlierPrior::penalty(const Deviation& deviation) const {
  constexpr double kRootOfHalfPi = 1.2533141373155;
  const double size_squared = square(deviation.error) + deviation.fit_variance + square(width_);
  double density = width_ / (kRootOfHalfPi * size_squared);
  if (deviation.if_flipped != 0.0 && flipped_share_ > 0.0) {
    const double as_flipped =
        std::exp(-0.5 * deviation.z_squared_if_flipped()) / std::sqrt(1.0 + deviation.fit_variance);
    density += flipped_share_ * (as_flipped - density);
  }
  return -2.0 * std::log(prior_odds_[static_cast<std::size_t>(deviation.role)] * density);
}

double OutlierPrior::odds(const Deviation& deviation) const {
  const double seen = surprise(deviation.z_squared());
  if (seen < kLeastSurprise) return seen - kLeastSurprise;
  return seen + std::log1p(deviation.fit_variance) - penalty(deviation);
}

void OutlierPrior::learn(const std::vector<Deviation>& deviations) {
  std::vector<double> sizes;
  std::array<double, kRoles> plain{};
  std::array<double, kRoles> all{};
  double flipped = 0.0;
  for (const Deviation& deviation : deviations) {
    const auto role = static_cast<std::size_t>(deviation.role);
    ++all.at(role);
    if (!(deviation.z_squared() > kPlainOutlier)) continue;
    ++plain.at(role);
    sizes.push_back(std::abs(deviation.error));
    if (deviation.z_squared_if_flipped() < 9.0) ++flipped;
  }
  const auto odds_of = [](double rate) { return rate / (1.0 - rate); };
  const double usual = std::min(0.3, (1.0 + plain[0]) / (1.0 + all[0]));
  prior_odds_ = {odds_of(usual), odds_of((usual + plain[1]) / (1.0 + all[1])),
                 odds_of(usual * 0.01)};
  // One or two may look flipped by chance.
  flipped_share_ = std::max(0.0, flipped - 2.0) / (1.0 + plain[0]);
  if (!sizes.empty())
    width_ = std::max(30.0, quantile(VectorView(sizes.data(), length(sizes)), 0.5));
}

}  // namespace sparseroot
