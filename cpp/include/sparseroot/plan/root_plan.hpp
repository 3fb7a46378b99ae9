// What the default does when every unknown is free. Nothing here knows of sparsity.
#pragma once

#include "sparseroot/fit/dogleg.hpp"
#include "sparseroot/fit/newton_krylov.hpp"
#include "sparseroot/fit/starts.hpp"
#include "sparseroot/plan/fit_plan.hpp"
#include "sparseroot/support/centring.hpp"
#include "sparseroot/verdict/derivative_check.hpp"

namespace sparseroot {

SPARSEROOT_APART bool balanced_descent(Problem& problem, Trail& trail, Iterate& point) {
  Objective objective(problem, trail);
  const Index signal = problem.unknowns.signal;
  Jacobian& jacobian = problem.evaluator.linearize(point.x, index_range(signal));
  const Vector sizes = problem.unknowns.moduli(point.x).head(signal);
  objective.set_weights(term_squares(jacobian, sizes, point.f).cwiseInverse());
  Fit fit = dense_fit(objective, point);
  const Rest rest = LeastSquares(objective).run(fit, false);
  point = {std::move(fit.x), std::move(fit.f)};
  return rest == Rest::kRoot;
}

// A singular Jacobian leaves Newton's step open, and rounding then carries it along a family of
// roots, often to 0. Least squares takes the shortest steps instead.
inline void prefer_nearer_root(Problem& problem, Trail& trail, const Iterate& start,
                               Iterate& root) {
  const double distance = safe_norm(root.x - start.x);
  if (start.x.isZero(0.0) || distance < 0.5 * safe_norm(start.x)) return;
  const Exploring exploring(problem.context());
  Objective objective(problem, trail);
  Fit fit = dense_fit(objective, start);
  const CarefulDerivatives careful(problem.evaluator);
  if (LeastSquares(objective).run(fit, false) == Rest::kRoot &&
      safe_norm(fit.x - start.x) < distance)
    root = {std::move(fit.x), std::move(fit.f)};
}

SPARSEROOT_APART bool root_near(Problem& problem, Trail& trail, Iterate& point, bool impatient) {
  if (!point.f.allFinite()) return false;
  const Iterate start = point;
  if (problem.equations() == problem.unknowns.size) {
    if (prefers_krylov(problem)) {
      const Index most_calls = affords_jacobian(problem) ? 2 * point.x.size() : 100'000;
      if (NewtonKrylov(problem, trail, point).run(most_calls)) {
        problem.independent_columns = index_range(point.x.size());  // nothing cheap could show more
        return true;
      }
      if (!affords_jacobian(problem)) return false;
    }
    const auto start_again = [&](Temper temper) {
      point = start;
      return Dogleg(problem, trail, point, temper).run();
    };
    Dogleg first(problem, trail, point, impatient ? Temper::kImpatient : Temper::kBold);
    if (first.run()) {
      if (first.began_singular()) prefer_nearer_root(problem, trail, start, point);
      return true;
    }
    if (first.has_gambled() && start_again(Temper::kCareful)) return true;
    if (impatient) return false;
    if (derivatives_disagree(problem, start) || derivatives_disagree(problem, point)) {
      problem.findings.wrong_jacobian = true;
      if (start_again(Temper::kWary)) return true;
    }
  }
  const Exploring exploring(problem.context(), problem.is_square());
  if (!balanced_descent(problem, trail, point)) return false;
  if (safe_norm(point.x) < 0.3 * safe_norm(start.x))
    prefer_nearer_root(problem, trail, start, point);
  return true;
}

SPARSEROOT_APART bool root_elsewhere(Problem& problem, Trail& trail, const Iterate& start,
                                     Iterate& point) {
  if (problem.offers().constant_jacobian) return false;
  if (problem.equations() == problem.unknowns.size && !affords_jacobian(problem)) return false;
  const Exploring exploring(problem.context());
  budget_restarts(problem);
  Objective objective(problem, trail);
  const Fit centre = dense_fit(objective, start);
  // The caller's own weighting can be the better guide.
  Fit fit = centre;
  if (LeastSquares(objective).run(fit, false) == Rest::kRoot) {
    point = {fit.x, fit.f};
    return true;
  }
  // Starts come in opposite pairs, around the caller's start and where its descent ended in turn.
  const Fit rest = fit.cost < kInfinity ? fit : centre;
  Vector x;
  for (int number = 0; may_restart(problem, number, 0.5); ++number) {
    const int pair = number / 2;
    const Fit& around = pair % 2 == 0 ? centre : rest;
    const double spread =
        pair < 4 ? 0.7 * std::pow(3.0, pair) : restart_spread(problem.random, pair);
    x = number % 2 == 0 ? scattered(objective, around, spread) : (2.0 * around.x - x).eval();
    problem.unknowns.clip(x);
    point.x = number == 4 && start.x != problem.unknowns.origin() ? problem.unknowns.origin() : x;
    problem.evaluator.residual(point.x, point.f);
    const bool is_hasty = problem.equations() == problem.unknowns.size &&
                          !prefers_krylov(problem) && point.f.allFinite();
    if (is_hasty ? Dogleg(problem, trail, point, Temper::kHasty).run()
                 : root_near(problem, trail, point))
      return true;
  }
  return false;
}

// No more equations than unknowns: any root, the nearest first. Where bounds may be what rules
// one out, the closest fit within them.
SPARSEROOT_APART Status root_plan(Problem& problem, Trail& trail, const Iterate& start) {
  Iterate point = start;
  if (root_near(problem, trail, point) || root_elsewhere(problem, trail, start, point)) {
    trail.choose(point.x);
  } else if (problem.unknowns.is_bounded() && !problem.unknowns.has_outliers()) {
    point.x = trail.answer();
    problem.evaluator.residual(point.x, point.f);
    return fit_plan(problem, trail, point);
  }
  return Status::kStalled;
}

SPARSEROOT_APART void centre_answer(Problem& problem, Trail& trail) {
  Objective objective(problem, trail);
  const Fit fit = objective.fit_at(trail.answer());
  if (objective.holds(fit) && !problem.verdict.noise_given())
    trail.choose(Centring(objective).run(fit.x));
}

SPARSEROOT_APART Status fit_plan(Problem& problem, Trail& trail, const Iterate& start) {
  return FitPlan(problem, trail, start).run();
}

}  // namespace sparseroot
