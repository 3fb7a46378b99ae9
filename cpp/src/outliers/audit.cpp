#include "outliers/audit.hpp"

namespace sparseroot {

namespace {

// It takes ten other equations to give one this redundancy.
constexpr double kWellWitnessed = 0.9;

}  // namespace

Audit::Audit(LinearModel& model, Measurements& measurements, const Vector& weights, const Vector& f)
    : covariances_(model),
      measurements_(measurements),
      weights_(weights),
      units_(measurements.sound_variances().cwiseSqrt()),
      residuals_(f.cwiseQuotient(units_)),
      // The share of each equation's redundancy that remains without the flagged equations.
      left_(measurements.spread.redundancy.cwiseQuotient(measurements.redundancy_with_all)) {}

void Audit::run(Flags& flags, Flags unsettled) {
  IndexList flagged;
  std::vector<double> penalties;
  for (const Index i : measurements_.measured) {
    if (!flags[i] || unsettled[i]) continue;
    flagged.push_back(i);
    penalties.push_back(measurements_.outlier_prior.penalty(deviation(i)));
  }
  // If every equation is checked by many others, a wrong one cannot be fitted by flagging a few.
  if (flagged.empty() || measurements_.spread.redundancy.minCoeff() > kWellWitnessed) return;
  const double usual_penalty = quantile(VectorView(penalties.data(), length(penalties)), 0.5);
  std::vector<Deviation>& heard_as = measurements_.audited;
  heard_as.resize(flags.size());
  for (Index k = 0; k < length(flagged); ++k) {
    const Index i = flagged[k];
    if (unsettled[i] || is_much_the_same(heard_as[i], deviation(i))) continue;
    const bool is_unusual = penalties[k] > usual_penalty + 6.0;
    const IndexList rows = involved(i, flags, is_unusual);
    if (unsettled(rows).any()) continue;
    heard_as[i] = deviation(i);
    if (!rows.empty()) unsettled(hear(rows, flags)) = true;
  }
}

Deviation Audit::deviation(Index flagged) const {
  const double variance = weights_[flagged] * measurements_.spread.fit_variances[flagged];
  return measurements_.described(flagged, Deviation::outside_fit(residuals_[flagged], variance));
}

bool Audit::is_much_the_same(const Deviation& before, const Deviation& now) {
  return square(now.error - before.error) < 1.0 + now.fit_variance &&
         std::abs(now.fit_variance - before.fit_variance) < 0.2 * now.fit_variance;
}

// The flagged equations near `first`, followed by the kept ones that they checked most. Empty if no
// kept equation was checked by them alone, unless the flag is unusual, in which case the search is
// wider.
IndexList Audit::involved(Index first, const Flags& flags, bool is_unusual) {
  constexpr double kAlone = 0.25;
  const Index most = (is_unusual ? 3 : 1) * kMostHeard;
  IndexList rows{first};
  IndexList kept;
  IndexList reached{first};
  const auto add_once = [](IndexList& known, Index i) {
    if (std::find(known.begin(), known.end(), i) == known.end()) known.push_back(i);
  };
  for (Index next = 0; next < std::min<Index>(length(reached), 6); ++next) {
    for (const Index i : covariances_.neighbours(reached[next], weights_)) {
      if (flags[i] && 3 * length(rows) < most) add_once(rows, i);
      if (flags[i] || !(left_[i] < 0.95) || !measurements_.may_be_wrong(i)) continue;
      add_once(kept, i);
      if (left_[i] < kAlone) add_once(reached, i);
    }
  }
  if (reached.size() == 1 && !is_unusual) return {};
  std::stable_sort(kept.begin(), kept.end(), [&](Index a, Index b) { return left_[a] < left_[b]; });
  kept.resize(std::min(length(kept), most - length(rows)));
  rows.insert(rows.end(), kept.begin(), kept.end());
  return rows;
}

// Adds the first `count` equations to the fit, and returns its residuals.
Vector Audit::take_in(Matrix& covariances, Vector residuals, Index count) {
  for (Index c = 0; c < count; ++c) change_sides(covariances, residuals, c, true);
  return residuals;
}

// The places of the rows whose residuals correlate most with the first one's, directly or through
// others, in a fit that keeps them all. The `flagged` rows come first in both the input and the
// result.
IndexList Audit::closest(const Matrix& covariances, Index flagged) {
  const Index size = covariances.rows();
  if (size <= kMostHeard && flagged <= kMostFlagged) return index_range(size);
  const Vector scales = (1.0 - covariances.diagonal().array()).max(1e-9).rsqrt();
  Vector closeness = Vector::Unit(size, 0);
  IndexList chosen;
  for (Index c = 0, flags = 0; length(chosen) < kMostHeard && closeness.maxCoeff(&c) > 0.0;) {
    const double through = std::exchange(closeness[c], -1.0);
    if (c < flagged && ++flags > kMostFlagged) continue;
    chosen.push_back(c);
    const Vector ties = (through * scales[c]) * covariances.col(c).cwiseProduct(scales).cwiseAbs();
    closeness = (closeness.array() < 0.0).select(closeness, closeness.cwiseMax(ties));
  }
  std::sort(chosen.begin(), chosen.end());
  return chosen;
}

// Finds the likeliest flags among the nearby rows. Returns the rows examined if their flags have
// changed.
IndexList Audit::hear(const IndexList& nearby, Flags& flags) {
  const Matrix all = covariances_.among(nearby, weights_);
  if (!(all.diagonal().maxCoeff() < 1e9)) return {};
  Matrix with_all = all;
  take_in(with_all, Vector::Zero(length(nearby)), flags(nearby).count());
  const IndexList places = closest(with_all, flags(nearby).count());
  IndexList rows;
  for (const Index c : places) rows.push_back(nearby[c]);
  Matrix covariances = all(places, places);
  Vector residuals = residuals_(rows);
  // Sums of squares must be compared to within a few units, which huge residuals would lose to
  // rounding.
  residuals /= std::max(1.0, 1e-5 * residuals.lpNorm<Eigen::Infinity>());
  const Index flagged = flags(rows).count();
  residuals = take_in(covariances, residuals, flagged);
  const IndexList best =
      LikeliestFlags(measurements_, rows, covariances, residuals).beside(flagged);
  if (best == index_range(flagged)) return {};
  flags(rows) = false;
  for (const Index c : best) flags[rows[c]] = true;
  return rows;
}

}  // namespace sparseroot
