#include "search/first_look.hpp"

#include "search/greedy.hpp"
#include "search/inspection.hpp"
#include "survey/side_problem.hpp"

namespace sparseroot {

void look_at_some_equations(Assignment& task) {
  constexpr Index kEquations = kFirstLookEquations;
  Problem& whole = task.problem;
  const std::unique_ptr<Evaluator> part = whole.evaluator.leading_equations(kEquations);
  if (part == nullptr) return;

  SideProblem side(*part, whole.unknowns, task.facts.incumbent.settings(), whole,
                   task.start.f.head(kEquations));
  Facts facts(side.problem, side.incumbent, side.start);
  const View& view = facts.view(true);
  const Referee referee({}, facts.nominal_score().information);
  Assignment brief{facts, view, referee, view.base, 0, task.until, nullptr};
  GreedyPursuit pursuit(brief);
  pursuit.last_size = std::min(pursuit.last_size, kEquations / 4);
  pursuit.patience = 0;
  Fit fit = pursue_from_start(brief, pursuit);
  if (!brief.objective.meets_target(fit)) return;
  brief.solver.refine(fit, kToConvergence);
  const bool has_spare = thin(brief.solver, fit, brief.objective.small_cost());
  Candidate root = inspect(brief.solver, fit, kEquations, has_spare, false);
  task.objective.evaluate(root.fit);
  task.objective.report(root.fit);
  if (task.objective.holds(root.fit)) task.offer(std::move(root));
}

}  // namespace sparseroot
