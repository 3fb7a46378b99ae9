#include "plan/increments.hpp"

#include "plan/plans.hpp"
#include "search/inspection.hpp"
#include "sparseroot/systems/dense_linear.hpp"
#include "support/regions.hpp"
#include "survey/side_problem.hpp"

namespace sparseroot {

double increments_work(Facts& facts) {
  const Problem& problem = facts.problem;
  const VariationPrior& prior = problem.options.variation.value();
  if (prior.lam || axes_of(prior.shape, 1).size() != 1 || problem.unknowns.has_outliers())
    return kInfinity;
  return kRoutineProducts * real(problem.equations()) * real(problem.unknowns.size);
}

void select_increments(Assignment& task) {
  const Index size = task.unknowns.size;
  const Index width = task.unknowns.usual_width();
  const Linearization model(task.objective, task.start);
  Matrix columns = model.matrix.dense_copy();
  for (Index j = size - 1 - width; j >= 0; --j) columns.col(j) += columns.col(j + width);
  const Vector constant = -model.data;
  DenseLinearEvaluator evaluator({columns.rows(), size, Kind::kLinear, true, width == 2},
                                 task.problem.context(),
                                 {columns.data(), columns.rows(), constant.data()});
  Unknowns increments = task.unknowns;
  increments.lower = increments.upper = Vector();
  increments.free = FreeMask(size);
  for (Index j = 0; j < width; ++j) increments.free.set(j);
  SideProblem side(evaluator, increments, {-1, {"greedy", "ols", "sbl"}}, task.problem, constant);
  sparse_plan(side.problem, side.incumbent, side.start);

  Objective objective(side.problem, side.incumbent);
  objective.set_reference(constant.squaredNorm());
  GaussNewton solver(objective);
  Candidate chosen = inspect(solver, objective.fit_at(side.incumbent.answer()),
                             side.problem.distinct_equations(), false, false);
  Vector& x = chosen.fit.x;
  for (Index j = width; j < size; ++j) x[j] += x[j - width];
  const Regions regions(task.unknowns, task.problem.options.variation.value().shape, x, 0.0);
  Fit fit = regions.refit(task.objective, x, Vector::Ones(columns.rows()));
  if (fit.cost == kInfinity) return;
  task.objective.report(fit);
  task.problem.verdict.assume_freedom(chosen.complexity.size);
  Candidate found = describe(task.objective, std::move(fit), Form::kRefit, chosen.complexity);
  found.is_checked = chosen.is_checked;
  task.offer(std::move(found));
}

}  // namespace sparseroot
