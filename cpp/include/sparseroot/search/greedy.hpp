// Active-set Gauss-Newton: add the most promising columns, fit, and cut back to a budget that
// grows each round.
#pragma once

#include "sparseroot/support/support.hpp"

namespace sparseroot {

// Budgets count unknowns, free ones included.
struct GreedyPlan {
  Index first_budget = 1;
  Index last_budget = 1;
  double growth = 1.5;
  Leanings leanings;
  int patience = 2;           // rounds without progress to sit out at the last budget
  bool stop_at_noise = true;  // give up growing once a strong fit stops improving
};

class GreedySearch {
 public:
  GreedySearch(GaussNewton& solver, const Evidence& evidence, Fit start, const GreedyPlan& plan)
      : solver_(solver),
        objective_(solver.objective()),
        evidence_(evidence),
        plan_(plan),
        free_(objective_.unknowns().free_count()),
        budget_(std::min(plan.first_budget, plan.last_budget)),
        fit_(std::move(start)),
        best_(fit_) {}

  Fit run() {
    double lowest = kInfinity;
    for (int round = 0, idle = 0, since_best = 0; round < kMostRounds; ++round) {
      const bool changed = take_round();
      objective_.report(fit_);
      if (objective_.meets_target(fit_)) return fit_;
      idle = budget_ >= plan_.last_budget && fit_.cost > 0.9 * lowest ? idle + 1 : 0;
      lowest = std::min(lowest, fit_.cost);
      since_best = beats_best() ? 0 : since_best + 1;
      if (since_best == 0) best_ = fit_;
      const bool at_noise =
          plan_.stop_at_noise && since_best >= 2 && evidence_.strength(best_) > Evidence::kStrong;
      if (at_noise || idle > plan_.patience || !changed) break;
      const Index width = objective_.unknowns().usual_width();
      budget_ = std::min(plan_.last_budget, free_ + scaled(budget_ - free_, plan_.growth) + width);
    }
    return best_;
  }

 private:
  static constexpr int kMostRounds = 200;

  // Until some fit has evidence, the lowest cost is the best guide.
  bool beats_best() const {
    if (std::max(evidence_.strength(fit_), evidence_.strength(best_)) < Evidence::kWeak) {
      return fit_.cost < best_.cost;
    }
    return evidence_.criterion(fit_) < evidence_.criterion(best_);
  }

  bool take_round() {
    const Index equations = objective_.problem().informative_equations;
    const Index spare = std::max<Index>(1, scaled(budget_ - free_, 0.15));
    const Index widest = std::max(budget_, std::min(budget_ + spare, scaled(equations, 0.75)));
    const double before = fit_.cost;
    const Index added = grow(objective_, fit_, widest - fit_.size(), plan_.leanings);
    solver_.refine(fit_, {1, 1, 0.0});
    if (objective_.meets_target(fit_)) return true;
    const double variance = fit_.cost / real(std::max<Index>(1, equations - fit_.size()));
    // Columns that explain less than a random one would only slow the fit.
    const auto surplus = [&](const Elimination& e) {
      return e.size() > budget_ || e.cost_after_removal() - e.cost() < variance;
    };
    Fit wide = fit_;
    const Effort effort{1, 12, 0.2};
    if (!shrink_while(solver_, fit_, effort, surplus)) solver_.refine(fit_, effort);
    if (fit_.cost == kInfinity) fit_ = std::move(wide);
    return added > 0 || fit_.cost < 0.999 * before;
  }

  GaussNewton& solver_;
  Objective& objective_;
  const Evidence& evidence_;
  GreedyPlan plan_;
  Index free_;
  Index budget_;
  Fit fit_, best_;
};

}  // namespace sparseroot
