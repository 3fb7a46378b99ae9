// Finds the equations that are grossly wrong, by descents under Cauchy weights of shrinking width.
#pragma once

#include "sparseroot/phase/refinement.hpp"
#include "sparseroot/phase/survey.hpp"

namespace sparseroot {

class OutlierScreen {
 public:
  OutlierScreen(MagnitudeMap& map, const Problem& problem)
      : map_(map), sigma_(problem.options.sigma), trust_(map.trust()) {
    if (problem.unknowns.has_outliers() && trust_.size() == 0) trust_.setOnes(map.equations());
    if (problem.unknowns.has_outliers()) suspects_ = suspect_equations();
    set_aside(suspects_);
  }

  // Trusts all equations but these.
  void set_aside(const IndexList& equations) {
    Vector trust = trust_;
    trust(equations).setZero();
    map_.set_trust(std::move(trust));
  }
  // The same for those that are so bright that a search must not be led by them.
  void set_suspects_aside() { set_aside(suspects_); }

  // A fit over the mask, with its outliers set aside.
  Estimate fit(Refinement& refinement, Vector x, const Vector& mask) {
    constexpr int kMostRounds = 40;
    constexpr double kClear = 6.0;
    const double used = mask.size() == 0 ? real(x.size()) : mask.sum();
    // A share of the residuals that are good, even when the unknowns fit many exactly.
    const double share = std::min(0.9, 0.55 + 0.45 * used / real(map_.equations()));
    const double least = std::sqrt(refinement.exact_cost() / real(map_.equations()));
    Vector misses = misses_at(x);
    double width = std::max(least, quantile(misses, share));
    for (int round = 0, idle = 0; round < kMostRounds && idle < 2 && width > least; ++round) {
      map_.set_trust(trust_.array() / (1.0 + (misses / (2.0 * width)).array().square()));
      x = refinement.fit({map_}, std::move(x), mask, 1.0).x;
      misses = misses_at(x);
      const double before = std::exchange(width, std::max(least, quantile(misses, share)));
      idle = width > 0.95 * before ? idle + 1 : 0;
    }
    IndexList outliers;
    for (Index i = 0; i < misses.size(); ++i) {
      if (misses[i] > std::max(kClear * width, 1e3 * least) && may_be_outlier(i))
        outliers.push_back(i);
    }
    set_aside(outliers);
    Estimate estimate = refinement.fit({map_}, std::move(x), mask);
    estimate.outliers = std::move(outliers);
    return estimate;
  }

 private:
  bool may_be_outlier(Index i) const {
    return sigma_.size() == 0 || (sigma_[i] > 0.0 && sigma_[i] < kInfinity);
  }

  IndexList suspect_equations() const {
    constexpr double kSuspect = 10.0;
    const double limit = kSuspect * usual_intensity(map_, sigma_);
    IndexList suspects;
    for (Index i = 0; limit > 0.0 && i < map_.equations(); ++i) {
      if (map_.balance(i) * square(map_.amplitude(i)) > limit && may_be_outlier(i))
        suspects.push_back(i);
    }
    return suspects;
  }

  Vector misses_at(const Vector& x) {
    Vector misses = map_.intensities(x);
    for (Index i = 0; i < misses.size(); ++i) {
      misses[i] = std::sqrt(map_.balance(i) * trust_[i]) *
                  std::abs(std::sqrt(misses[i]) - map_.amplitude(i));
    }
    return misses;
  }

  MagnitudeMap& map_;
  const Vector& sigma_;
  Vector trust_;  // by the noise alone
  IndexList suspects_;
};

}  // namespace sparseroot
