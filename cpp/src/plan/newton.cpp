// A descent on every unknown, for a solution that may not be sparse at all: minimise |f(x)|^2. A
// square system without stated noise or a surrogate residual goes to the root finder, which is
// built on Powell's dogleg (fit/dogleg.hpp). One with outliers gets a robust fit, and any other
// Levenberg-Marquardt steps (fit/least_squares.hpp),
//   (J' J + mu D^2) d = -J' f,   x += d.
// Stepwise selection then removes the entries that the result does not need. Restarts begin at
// random points around the start and around the fit of the free unknowns, in turn.
//
// The small entries of a dense root look like noise to a sparse fit. So if a small, clear support
// is already known and there are equations to spare, the descent runs only if one linear model on
// all n unknowns predicts, with m samples,
//   cost after a full Gauss-Newton step < (m - n) (noise variance of the sparse fit) / 2,
// which is half of what noise would leave. On a large linear system a few conjugate gradient steps
// estimate that cost.
#include "plan/newton.hpp"

#include "core/scales.hpp"
#include "core/thresholds.hpp"
#include "fit/least_squares.hpp"
#include "fit/starts.hpp"
#include "plan/plans.hpp"
#include "search/greedy.hpp"
#include "search/inspection.hpp"

namespace sparseroot {

namespace {

// A support of more than this share of the samples may be the larger entries of a dense root.
constexpr double kCrowdedSupport = 0.25;

bool gains_soon(SearchTask& task, const Fit& fit, double to_gain) {
  const Vector weights = task.objective.weights(fit.f);
  Jacobian& jacobian = task.problem.evaluator.linearize(fit.x, fit.support);
  Vector gradients(fit.size());
  Vector squares(fit.size());
  jacobian.correlate(weighted(fit.f, weights), weights, gradients, squares);
  const ScaledJacobian matrix{&jacobian, weights.cwiseSqrt(),
                              reciprocal_sizes(squares).cwiseSqrt()};
  double before = -kInfinity;
  const auto is_decided = [&](const KrylovState& state) {
    const double latest = state.gained - std::exchange(before, state.gained);
    return state.gained > to_gain || state.steps == kEasySteps ||
           state.gained + latest * (kEasySteps - state.steps) / 2 < to_gain;
  };
  return conjugate_gradients(
             [&](const Vector& d) { return matrix.multiply_transposed(matrix.multiply(d)); },
             nullptr, gradients.cwiseProduct(matrix.columns), is_decided)
             .gained > to_gain;
}

}  // namespace

void descend_from(SearchTask& task, Fit fit) {
  Problem& problem = task.problem;
  Objective& objective = task.objective;
  if (fit.x.isZero(0.0)) fit = seeded(task, fit);
  if (task.unknowns.has_outliers()) return Stepwise(task).finish(robust_fit(objective, fit));
  fit.support = index_range(task.unknowns.signal);
  if (task.equations() == task.unknowns.signal && !objective.uses_surrogate() &&
      !problem.verdict.noise_given()) {
    Iterate point{fit.x, fit.f};
    root_near(problem, objective.incumbent(), point);
    fit = dense_fit(objective, point);
  } else if (LeastSquares(objective).run(fit, false) == Termination::kRoot &&
             !task.facts.has_enough_equations && !problem.offers().defined_everywhere) {
    thin_one_by_one(task.solver, fit);
  }
  Stepwise(task).finish(std::move(fit));
}

bool may_hide_dense_root(SearchTask& task) {
  const Entry* best = task.referee.best();
  const double spare = real(task.samples() - task.unknowns.signal);
  if (best == nullptr || !task.referee.is_clear(*best) || best->absorbed > kCrowdedSupport)
    return true;
  // With strongly correlated columns, a dense root would be mostly amplified noise.
  if (spare < kFewestSpare) return !task.facts.has_similar_columns(task.start);
  Fit wide = task.start;
  const IndexList flagged(wide.support.begin() + count_below(wide.support, task.unknowns.signal),
                          wide.support.end());
  wide.support = index_range(task.unknowns.signal);
  wide.support.insert(wide.support.end(), flagged.begin(), flagged.end());
  const double to_gain =
      wide.cost - 0.5 * spare * task.description_length().variance(task.start.size(), wide.cost);
  // With many equations to spare, a few conjugate gradients gain nearly all that there is to gain.
  if (task.facts.is_linear() && spare >= 0.5 * real(task.unknowns.signal) &&
      task.facts.selection_work(task.unknowns.signal) > task.facts.routine_work())
    return gains_soon(task, wide, to_gain);
  return !task.solver.prepare(wide) || task.solver.expected_gain() > to_gain;
}

void adopt_descent(SearchTask& task) {
  task.start.support = index_range(task.unknowns.signal);
  if (!task.objective.holds(task.start)) return Stepwise(task).finish(task.start);
  Fit root = task.start;
  thin(task.solver, root, task.objective.small_cost());
  task.offer(inspect(task.solver, root, task.equations(), false, true));
}

void descend_from_elsewhere(SearchTask& task) {
  const int number = static_cast<int>(task.turn);
  if (number == 0) budget_restarts(task.problem);
  if (task.problem.is_out_of_calls()) return;
  const Fit& centre = number % 2 == 0 ? task.start : task.view.base;
  const double spread = restart_spread(task.problem.random, number);
  descend_from(task, task.objective.fit_at(scattered(task.objective, centre, spread)));
}

}  // namespace sparseroot
