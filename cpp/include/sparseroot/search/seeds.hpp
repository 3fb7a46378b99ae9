// Starts with a single nonzero, ranked by the curvature at 0, for where the slope is no guide.
#pragma once

#include "sparseroot/fit/objective.hpp"

namespace sparseroot {

class Seeds {
 public:
  explicit Seeds(Objective& objective)
      : objective_(objective), odds_(Vector::Zero(objective.unknowns().size)) {
    const Fit origin = objective.fit_at(objective.unknowns().origin());
    Vector products(odds_.size());
    Vector squares(odds_.size());
    objective.problem().evaluator.curvature(origin.f, objective.weights(), products, squares);
    const Vector gains = -products.cwiseQuotient(squares.cwiseSqrt());
    values_ = products.cwiseAbs().cwiseQuotient(squares).cwiseSqrt();
    objective.unknowns().each_group([&](Index j, Index /*width*/) {
      if (std::isfinite(gains[j]) && values_[j] > 0.0) ranked_.push_back(j);
    });
    if (ranked_.empty()) return;
    std::sort(ranked_.begin(), ranked_.end(),
              [&](Index a, Index b) { return gains[a] != gains[b] ? gains[a] > gains[b] : a < b; });
    const Vector centred = gains(ranked_).array() - gains(ranked_).mean();
    odds_(ranked_) = kOddsPerDeviation * std::sqrt(real(centred.size())) * centred.normalized();
  }

  // The same evidence, as a leaning for later choices of columns.
  const Vector& odds() const { return odds_; }

  // `base` with the next unknown in the ranking set, with the better sign.
  Fit next(const Fit& base) {
    if (ranked_.empty()) return base;
    const Index j = ranked_[taken_++ % ranked_.size()];
    const auto with_value = [&](double value) {
      Vector x = base.x;
      x[j] = value;
      objective_.unknowns().clip(x);
      return objective_.fit_at(std::move(x));
    };
    Fit fit = with_value(values_[j]);
    if (objective_.unknowns().low(j) >= 0.0) return fit;
    Fit mirrored = with_value(-values_[j]);
    return mirrored.cost < fit.cost ? mirrored : fit;
  }

 private:
  static constexpr double kOddsPerDeviation = 5.0;

  Objective& objective_;
  Vector odds_, values_;
  IndexList ranked_;
  std::size_t taken_ = 0;
};

}  // namespace sparseroot
