// The sparse plan's tools, which factor the columns in use and so are exact where Refinement
// estimates. They serve small supports of a matrix.
#pragma once

#include "sparseroot/search/workbench.hpp"

namespace sparseroot {

class SupportSearch {
 public:
  SupportSearch(Problem& problem, Trail& trail, const Iterate& start)
      : bench_(problem, trail, start) {
    problem.evaluator.use_surrogate(false);
  }

  Index largest() const { return bench_.attempts.largest(); }

  // Greedy growth from the caller's start or the likeliest entry, to `most` unknowns.
  Vector first(Index most) {
    const OnAmplitudes amplitudes(bench_);
    const bool has_start = bench_.start.x != bench_.problem.unknowns.origin();
    if (has_start || most >= largest())
      return finish(bench_.attempts.greedy(has_start ? bench_.start : bench_.base));
    const Index free = bench_.problem.unknowns.free_count();
    GreedyPlan plan;
    plan.last_budget = free + most;
    plan.first_budget = free + std::max(bench_.problem.unknowns.usual_width(), most / 8);
    plan.leanings.least_gain = 9.0;
    plan.patience = 0;
    return finish(
        GreedySearch(bench_.solver, bench_.evidence, bench_.attempts.seeded(bench_.base), plan)
            .run());
  }

  Vector restart() {
    const OnAmplitudes amplitudes(bench_);
    return finish(bench_.attempts.restart(bench_.base));
  }

  Vector grow(const Vector& x) {
    const OnAmplitudes amplitudes(bench_);
    return finish(bench_.attempts.follow_up(bench_.objective.fit_at(x)));
  }

  // Gauss-Newton on the support of x, which is thinned if that reaches an exact root.
  Vector polish(const Vector& x) {
    const OnAmplitudes amplitudes(bench_);
    Fit fit = bench_.objective.fit_at(x);
    bench_.solver.refine(fit, {3, 60, 0.9});
    return fit.cost <= bench_.objective.small_cost() ? finish(fit) : fit.x;
  }

  // Growth with no regard for sparsity, until the tolerance is met.
  Vector complete(const Vector& x) {
    const OnAmplitudes amplitudes(bench_);
    return finish(bench_.attempts.complete(bench_.objective.fit_at(x)));
  }

  // The best support near that of x, for the intensities under these weights.
  Vector fit_intensities(const Vector& x, Vector weights, bool until_tolerance = false) {
    bench_.objective.use_surrogate(false);
    bench_.objective.set_weights(std::move(weights));
    bench_.start = bench_.objective.fit_at(bench_.start.x);
    bench_.set_baseline();
    strongest_ = 0.0;
    Fit fit = bench_.objective.fit_at(x);
    bench_.solver.refine(fit, kToConvergence);
    return finish(until_tolerance ? bench_.attempts.complete(fit) : fit);
  }

  // After fit_intensities(): x without the groups that explain less than so many variances.
  Vector without_faint_groups(const Vector& x, double variances) {
    Fit fit = bench_.objective.fit_at(x);
    const Index equations = bench_.problem.informative_equations;
    const Index width = bench_.problem.unknowns.usual_width();
    shrink_while(bench_.solver, fit, kToConvergence, [&](const Elimination& e) {
      const double variance = e.cost() / real(std::max<Index>(1, equations - e.size()));
      return e.size() > width && e.cost_after_removal() - e.cost() < variances * variance;
    });
    return fit.x;
  }

 private:
  // The rest of the phase plan expects the evaluator to give intensities.
  class OnAmplitudes {
   public:
    explicit OnAmplitudes(Workbench& bench) : objective_(bench.objective) {
      objective_.use_surrogate(true);
    }
    OnAmplitudes(const OnAmplitudes&) = delete;
    OnAmplitudes& operator=(const OnAmplitudes&) = delete;
    ~OnAmplitudes() { objective_.use_surrogate(false); }

   private:
    Objective& objective_;
  };

  Vector finish(const Fit& fit) {
    const double strength = bench_.evidence.strength(fit);
    const bool is_rival = strength > std::max(Evidence::kWeak, 0.6 * strongest_);
    if (!is_rival && !bench_.objective.meets_target(fit) &&
        bench_.objective.trail().is_allowed(fit.x))
      return fit.x;
    Ledger ledger(bench_.solver, bench_.evidence);
    ledger.review(fit);
    strongest_ = std::max(strongest_, ledger.strength());
    const Fit* outcome = ledger.root() != nullptr ? ledger.root() : ledger.best();
    return outcome != nullptr ? outcome->x : fit.x;
  }

  Workbench bench_;
  double strongest_ = 0.0;
};

}  // namespace sparseroot
