// Outliers beside a dense signal, by reweighted Gauss-Newton under a shrinking Cauchy loss.
//
// Equation i is judged on the scale sqrt((width * |row i|)^2 + noise^2). While the width is large,
// every equation has the same say whatever its units; as it vanishes, the meters' noise takes over.
#pragma once

#include <cstdint>

#include "sparseroot/methods/robust/outlier_audit.hpp"
#include "sparseroot/methods/sparse/gauss_newton.hpp"
#include "sparseroot/scales.hpp"

namespace sparseroot {

class RobustSearch {
 public:
  RobustSearch(const Objective& objective, Fit start)
      : outer_(objective),
        objective_(objective),
        solver_(objective_),
        problem_(objective.problem()),
        signal_(problem_.unknowns.signal),
        fit_(std::move(start)),
        trust_(Vector::Ones(problem_.equations())) {
    fit_.x.tail(problem_.equations()).setZero();
    fit_.support = index_range(signal_);
    objective_.evaluate(fit_);
    start_ = fit_;
  }

  Fit run() {
    while (fit_.cost < kInfinity) {
      if (phase_ == Phase::kSettle) {
        settle();
      } else if (phase_ == Phase::kShrink) {
        shrink();
      } else if (!judge()) {
        hand_over();
        break;
      }
      objective_.report(fit_);
    }
    return fit_;
  }

 private:
  enum class Phase : std::uint8_t { kSettle, kShrink, kJudge };
  static constexpr int kMostSettlingSteps = 40;
  static constexpr int kSlowSteps = 10;
  static constexpr int kMostRepairs = 4;

  // A size that the good equations' residuals straddle, even when the unknowns fit many exactly.
  double typical(const Vector& sizes) const {
    return quantile(sizes, std::min(0.9, 0.5 + 0.5 * real(signal_) / real(sizes.size())));
  }

  Vector squared_scales() const { return (width_ * row_sizes_).array().square() + square(noise_); }

  void reweigh_and_step() {
    const Vector scales = squared_scales();
    Vector weights = (scales + fit_.f.cwiseAbs2()).cwiseInverse();
    if (phase_ == Phase::kSettle || steps_ <= kSlowSteps) weights.array() *= trust_.array();
    objective_.set_weights(weights * quantile(scales, 0.5));
    fit_.cost = objective_.cost(fit_.f);
    solver_.reset_damping();
    solver_.step(fit_);
  }

  // Nearly least squares, until the start's own error no longer hides the outliers.
  void settle() {
    Vector squares(fit_.f.size());
    problem_.evaluator.linearize(fit_.x, fit_.support).row_squares(Vector(), squares);
    row_sizes_ = reciprocal_sizes(squares).cwiseSqrt().cwiseInverse();
    const Vector distances = fit_.f.cwiseAbs().cwiseQuotient(row_sizes_);
    narrowest_ = 1e-9 * std::max(fit_.x.norm() / std::sqrt(real(signal_)), typical(distances));
    narrowest_ = std::max(narrowest_, 1e-140);
    width_ = std::max({10.0 * typical(distances), 0.4 * width_, narrowest_});
    const Vector before = fit_.x;
    reweigh_and_step();
    const double moved = (fit_.x - before).norm() / std::sqrt(real(signal_));
    if (moved > 0.1 * width_ && ++steps_ < kMostSettlingSteps) return;
    steps_ = 0;
    phase_ = Phase::kShrink;
  }

  void shrink() {
    ++steps_;
    width_ = std::max(narrowest_, width_ * (steps_ > kSlowSteps ? 0.1 : 0.5));
    noise_ = 3.0 * typical(fit_.f.cwiseAbs());
    reweigh_and_step();
    const bool narrow = width_ <= narrowest_ || width_ * row_sizes_.maxCoeff() < noise_;
    if (narrow && steps_ > kSlowSteps + 1) phase_ = Phase::kJudge;
  }

  // Keeps the explanation with the fewest outliers. True if another is worth trying.
  bool judge() {
    const IndexList flagged = flag();
    const bool improved = repairs_ == 0 || flagged.size() < flagged_.size();
    if (improved) {
      flagged_ = flagged;
      best_ = fit_;
    }
    if (flagged.empty() || ++repairs_ > kMostRepairs) return false;
    Vector weights = squared_scales().cwiseInverse();
    weights /= quantile(weights, 0.5);
    Jacobian& jacobian = problem_.evaluator.linearize(fit_.x, fit_.support);
    if (!audit_.revise(jacobian, fit_.f, weights, flagged, trust_)) return false;
    fit_ = start_;
    noise_ = width_ = 0.0;
    steps_ = 0;
    phase_ = Phase::kSettle;
    return true;
  }

  // Outliers stand well clear of the noise. Where its tail is heavy, the cut moves up to a gap.
  IndexList flag() const {
    const Vector scores = fit_.f.cwiseAbs().cwiseQuotient(squared_scales().cwiseSqrt());
    Vector sorted = scores;
    std::sort(sorted.begin(), sorted.end());
    double cut = 2.0;
    auto* above = std::upper_bound(sorted.data() + 1, sorted.data() + sorted.size(), cut);
    for (; above != sorted.data() + sorted.size() && above[-1] < 40.0; ++above) {
      if (above[0] < 2.5 * above[-1]) continue;
      cut = std::max(cut, above[-1]);
      break;
    }
    IndexList flagged;
    for (Index i = 0; i < scores.size(); ++i) {
      if (scores[i] > cut) flagged.push_back(i);
    }
    return flagged;
  }

  void hand_over() {
    for (const Index i : flagged_) best_.x[signal_ + i] = best_.f[i];
    fit_ = outer_.fit_at(best_.x);
  }

  const Objective& outer_;
  Objective objective_;
  GaussNewton solver_;
  Problem& problem_;
  OutlierAudit audit_{problem_.context()};
  Index signal_;
  Fit fit_, start_, best_;
  Vector trust_, row_sizes_;
  double width_ = 0.0;
  double narrowest_ = 0.0;
  double noise_ = 0.0;
  IndexList flagged_;
  Phase phase_ = Phase::kSettle;
  int steps_ = 0;
  int repairs_ = 0;
};

}  // namespace sparseroot
