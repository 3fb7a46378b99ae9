// The shrinkage estimate: the point of a shrinkage path that is expected to predict best.
#pragma once

#include <optional>

#include "sparseroot/core/scales.hpp"
#include "sparseroot/search/shrinkage.hpp"

namespace sparseroot {

// Generalised cross-validation: the cost to expect if each equation were left out of a fit that has
// absorbed this share of them. It compares fits of every kind.
inline double predictive_cost(double cost, double absorbed) {
  return absorbed < 1.0 ? cost / square(1.0 - absorbed) : kInfinity;
}

struct ShrunkFit {
  Fit fit;
  double absorbed = 0.0;
  double error = kInfinity;  // the predictive cost
  Vector units;
  bool has_met_average = false;
};

// Units that even out the columns' lengths. Where runs of neighbouring columns share a length, as
// the bands of a wavelet basis do, the caller's units are likelier to suit the signal.
struct ShrinkageUnits {
  ShrinkageUnits(Objective& objective, Jacobian& jacobian) {
    const Unknowns& unknowns = objective.unknowns();
    Vector squares(unknowns.size);
    jacobian.column_squares(objective.weights(), squares);
    unknowns.each_group([&](Index j, Index width) {
      squares.segment(j, width).setConstant(squares.segment(j, width).mean());
    });
    even = reciprocal_sizes(squares).cwiseSqrt();
    Vector levels = even.array().log();
    levels.array() -= levels.mean();
    Vector own = levels - predicted_by_neighbours(objective.problem().context(), levels);
    unknowns.each_group([&](Index j, Index width) {
      own.segment(j, width).setConstant(own[j] - std::clamp(own[j], -0.75, 0.75));
    });
    by_runs = own.array().exp();
    by_runs *= std::sqrt(real(unknowns.size)) / safe_norm(by_runs.cwiseQuotient(even));
    differ = (levels - own).squaredNorm() > 0.1 * real(unknowns.size);
  }

  Vector even, by_runs;
  bool differ = false;
};

class ShrinkageSearch {
 public:
  ShrinkageSearch(Objective& objective, const Fit& start, const Vector& units, Thresholds kind,
                  double most_absorbed)
      : objective_(objective),
        units_(units),
        kind_(kind),
        most_absorbed_(most_absorbed),
        path_(objective, start, units, kind) {}

  std::optional<ShrunkFit> run() {
    if (!visit(path_, 1.0)) return std::nullopt;
    ShrinkagePath upwards = path_;
    descend();
    if (best_visit_ <= 2) {
      for (stale_ = 0; stale_ < 3 && visit(upwards, 1.0 / kFall) && upwards.fit().size() > 0;) {
      }
    }
    return chosen_;
  }

 private:
  static constexpr double kFall = 0.6;
  static constexpr int kMostVisits = 60;

  void descend() {
    for (int steady = 0; steady < 3 && path_.absorbed() < std::min(0.85, most_absorbed_);) {
      const double error = error_;
      const Index size = path_.fit().size();
      if (!visit(path_, kFall)) return;
      // An error that follows the threshold down, with no more entries, is that of a sparse root.
      const bool is_sparse = error_ < 0.5 * error && path_.fit().size() <= size;
      steady = is_sparse && path_.absorbed() < 0.6 ? steady + 1 : 0;
      const bool is_past_best = stale_ >= 8 || (stale_ >= 2 && error_ > 1.3 * least_error_);
      if (is_past_best && (chosen_is_enough_ || stale_ >= 8)) return;
    }
  }

  bool visit(ShrinkagePath& path, double factor) {
    if (++visits_ > kMostVisits || !path.advance(factor)) return false;
    const Fit& fit = path.fit();
    objective_.report(fit);
    error_ =
        path.absorbed() < most_absorbed_ ? predictive_cost(fit.cost, path.absorbed()) : kInfinity;
    // The estimate rests on the equations left over, and must not win by the luck of a few.
    const double spare = (1.0 - path.absorbed()) * real(objective_.problem().informative_equations);
    const double cautious =
        error_ * (1.0 + 2.0 * std::sqrt(path.absorbed() / std::max(1.0, spare)));
    const bool is_best = cautious < least_cautious_;
    stale_ = is_best ? 0 : stale_ + 1;
    if (is_best) {
      least_cautious_ = cautious;
      least_error_ = error_;
      best_visit_ = visits_;
    }
    // The criterion overrates an adaptive fit's freedom more the more it has, and so would stop too
    // early.
    const bool is_close = kind_ == Thresholds::kAdaptive && factor < 1.0 &&
                          error_ < (1.0 + square(path.absorbed())) * least_error_ &&
                          path.absorbed() > 0.3;
    const bool is_enough =
        !objective_.problem().verdict.noise_given() || objective_.meets_target(fit);
    if (error_ < kInfinity && (is_enough == chosen_is_enough_ ? is_best || is_close : is_enough)) {
      chosen_ = ShrunkFit{fit, path.absorbed(), least_error_, units_};
      chosen_is_enough_ = is_enough;
    }
    return true;
  }

  Objective& objective_;
  const Vector& units_;
  Thresholds kind_;
  double most_absorbed_;
  ShrinkagePath path_;
  std::optional<ShrunkFit> chosen_;
  bool chosen_is_enough_ = false;  // for the caller's atol or sigma
  double error_ = kInfinity;
  double least_error_ = kInfinity;
  double least_cautious_ = kInfinity;
  int visits_ = 0;
  int best_visit_ = 0;
  int stale_ = 0;
};

}  // namespace sparseroot
