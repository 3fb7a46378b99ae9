// What the stages of a sparse plan share: the objective, the tools, and the best outcomes so far.
#pragma once

#include "sparseroot/methods/newton/least_squares.hpp"
#include "sparseroot/methods/newton/starts.hpp"
#include "sparseroot/methods/plans.hpp"
#include "sparseroot/methods/sparse/ledger.hpp"
#include "sparseroot/methods/sparse/restarts.hpp"
#include "sparseroot/methods/sparse/weighting.hpp"

namespace sparseroot {

struct Workbench {
  Workbench(Problem& given, Trail& trail, const Iterate& first)
      : problem(given), objective(given, trail), evidence(given) {
    objective.use_surrogate(true);
    problem.evaluator.expect_linearizations(true);
    balance_equations(objective, first.x);
    start = objective.uses_surrogate()
                ? objective.fit_at(first.x)
                : Fit{first.x, problem.unknowns.support(first.x), first.f, objective.cost(first.f)};
    set_baseline();
  }

  Problem& problem;
  Objective objective;
  GaussNewton solver{objective};
  Evidence evidence;
  Ledger ledger{solver, evidence};
  Attempts attempts{solver, evidence};
  Restarts restarts{problem, attempts};
  Fit start;
  Fit base;  // the free unknowns alone, which searches start from and are measured against
  bool origin_defined = true;
  bool is_restated = false;  // for noise
  int sparse_attempts = 0;
  int dense_attempts = 0;

  bool has_noise_floor() const { return ledger.strength() > Evidence::kWeak; }
  bool has_strong_fit() const { return ledger.strength() > Evidence::kStrong; }
  bool within_budget(double share) const { return problem.context().work() < share * kWorkBudget; }

  bool may_be_dense() const {
    const Unknowns& unknowns = problem.unknowns;
    if (unknowns.has_outliers() && problem.informative_equations <= unknowns.signal) return false;
    return objective.trail().is_allowed(Vector::Ones(unknowns.size));
  }

  void set_baseline() {
    const Unknowns& unknowns = problem.unknowns;
    const Exploring exploring(problem.context());
    base = start.x == unknowns.origin() ? start : objective.fit_at(unknowns.origin());
    origin_defined = problem.options.origin_defined && base.cost < kInfinity;
    if (!origin_defined) base = start;
    if (unknowns.has_outliers()) flag_wild_equations(objective, base);
    objective.set_reference(base.cost > 0.0 ? base.cost : start.cost);
    evidence.set_baseline(unexplained_cost(objective, base), 0);
    const IndexList free = unknowns.support(Vector::Zero(unknowns.size));
    if (!origin_defined || free.empty()) return;
    Vector x = base.x;
    x(free) = start.x(free);
    base = objective.fit_at(std::move(x));
    solver.refine(base, {2, 10, 0.9});
    if (!objective.meets_target(base)) evidence.set_baseline(base.cost, base.size());
  }

  void recall_descent(const Iterate& end) {
    const Exploring exploring(problem.context());
    ++dense_attempts;
    ledger.review(dense_fit(objective, end));
  }

  // Descends on all of the signal's unknowns, and reviews the outcome.
  void try_dense(Fit fit) {
    ++dense_attempts;
    if (fit.x.isZero(0.0)) fit = attempts.seeded(fit);
    if (problem.unknowns.has_outliers()) return ledger.review(robust_fit(objective, fit));
    fit.support = index_range(problem.unknowns.signal);
    if (problem.is_square() && !objective.uses_surrogate() && !problem.verdict.noise_given()) {
      Iterate point{fit.x, fit.f};
      root_near(problem, objective.trail(), point);
      fit = dense_fit(objective, point);
    } else if (LeastSquares(objective).run(fit, false) == Rest::kRoot && !problem.is_determined()) {
      if (!problem.offers().defined_everywhere) thin_one_by_one(solver, fit);
    }
    ledger.review(std::move(fit));
  }

  // Hands the best outcome to the trail, and says how to describe it if it is no success. With few
  // equations, or none to spare, the criterion says nothing and the lowest cost wins.
  Status conclude() {
    const bool judged = problem.informative_equations >= 10 && sparse_attempts > 0 &&
                        problem.offers().defined_everywhere;
    const Fit* chosen = ledger.root();
    if (chosen == nullptr && ledger.best() != nullptr && ledger.lowest() != nullptr) {
      chosen = judged || has_noise_floor() ? ledger.best() : ledger.lowest();
    }
    if (chosen != nullptr) objective.trail().choose(objective.literal(*chosen).x);
    return has_noise_floor() ? Status::kNoiseFloor : Status::kStalled;
  }
};

// A plan is a list of stages. Each does what is left for it to do, which may be nothing.
using Stage = void (*)(Workbench&);

inline Status run_stages(Workbench& bench, std::initializer_list<Stage> stages) {
  for (const Stage stage : stages) {
    if (bench.ledger.root_is_convincing()) break;
    // Only a first search from 0 keeps to points that the caller has asked for.
    const bool is_first = bench.sparse_attempts + bench.dense_attempts == 0;
    const Exploring exploring(bench.problem.context(), !is_first || !bench.start.x.isZero(0.0));
    stage(bench);
  }
  return bench.conclude();
}

}  // namespace sparseroot
