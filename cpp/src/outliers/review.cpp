#include "outliers/review.hpp"

#include "linalg/covariances.hpp"
#include "outliers/likeliest_flags.hpp"

namespace sparseroot {

void Review::run(Context& context) {
  const Spread& spread = measurements_.spread = spread_of(context, model_);
  units_ = measurements_.sound_variances().cwiseSqrt();
  choose_doubtful(spread);
  if (doubtful_.empty()) return;
  if (spread.is_exact) {
    relate_doubtful();
    for (Index turn = 0; turn < 2 * length(doubtful_) && change_the_plainest(); ++turn) {
    }
  } else {
    for (const Index i : doubtful_) flags_[i] = !flags_[i];
  }
}

Deviation Review::deviation(Index i, double residual, double fit_variance,
                            double redundancy) const {
  return measurements_.described(i, flags_[i] ? Deviation::outside_fit(residual, fit_variance)
                                              : Deviation::within_fit(residual, 1.0, redundancy));
}

double Review::case_for_change(Index i, const Deviation& deviation) const {
  const double odds = measurements_.outlier_prior.odds(deviation);
  return flags_[i] ? -odds : odds;
}

void Review::choose_doubtful(const Spread& spread) {
  std::vector<Deviation> deviations;
  for (const Index i : measurements_.measured) {
    deviations.push_back(deviation(i, f_[i] / units_[i], weights_[i] * spread.fit_variances[i],
                                   spread.redundancy[i]));
  }
  measurements_.outlier_prior.learn(deviations);
  std::vector<std::pair<double, Index>> cases;
  for (Index k = 0; k < length(deviations); ++k) {
    const double strength = case_for_change(measurements_.measured[k], deviations[k]);
    if (strength > 0.0) cases.emplace_back(-strength, measurements_.measured[k]);
  }
  std::sort(cases.begin(), cases.end());
  // The covariances need memory for each pair of a borderline equation and an unknown.
  const Index most = std::clamp<Index>(20'000'000 / model_.size(), 20, kMostDoubtful);
  if (spread.is_exact) cases.resize(std::min(length(cases), most));
  for (const auto& [strength, i] : cases) doubtful_.push_back(i);
}

// The covariances of the fit at the doubtful equations, in units of their noise.
void Review::relate_doubtful() {
  covariances_ = Covariances(model_).among(doubtful_, weights_);
  residuals_ = f_(doubtful_).cwiseQuotient(units_(doubtful_));
}

bool Review::change_the_plainest() {
  constexpr double kLeastRedundancy = 1e-9;
  Index chosen = -1;
  double strongest = 0.0;
  for (Index c = 0; c < residuals_.size(); ++c) {
    const Index i = doubtful_[c];
    const double variance = std::max(covariances_(c, c), 0.0);
    if (!flags_[i] && variance > 1.0 - kLeastRedundancy) continue;
    const double strength =
        case_for_change(i, deviation(i, residuals_[c], variance, 1.0 - variance));
    if (!(strength > strongest)) continue;
    strongest = strength;
    chosen = c;
  }
  if (chosen < 0) return false;
  bool& is_flagged = flags_[doubtful_[chosen]];
  change_sides(covariances_, residuals_, chosen, is_flagged);
  is_flagged = !is_flagged;
  return true;
}

}  // namespace sparseroot
