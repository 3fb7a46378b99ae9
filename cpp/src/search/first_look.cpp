#include "search/first_look.hpp"

#include "search/greedy.hpp"
#include "search/inspection.hpp"
#include "survey/side_problem.hpp"

namespace sparseroot {

Index subsample_size(const Problem& problem) {
  constexpr Index kOfATensor = 160;  // enough for about 30 nonzeros; each is costly to read
  constexpr Index kOfAMatrix = 1024;
  constexpr Index kLeastSaving = 8;  // the least ratio for a matrix, whose passes are quick anyway
  if (problem.offers().cached_blocks) return problem.equations() >= 2 * kOfATensor ? kOfATensor : 0;
  const bool is_tall =
      problem.offers().constant_jacobian && problem.equations() >= kLeastSaving * kOfAMatrix;
  return is_tall ? std::clamp(2 * problem.unknowns.signal, kOfAMatrix,
                              problem.equations() / kLeastSaving)
                 : 0;
}

void look_at_some_equations(SearchTask& task) {
  Problem& whole = task.problem;
  const Index count = subsample_size(whole);
  if (count == 0) return;
  const std::unique_ptr<Evaluator> part = whole.evaluator.leading_equations(count);
  if (part == nullptr) return;

  SideProblem side(*part, whole.unknowns, task.facts.incumbent.settings(), whole,
                   task.start.f.head(count));
  Facts facts(side.problem, side.incumbent, side.start);
  const View& view = facts.view(true);
  const Referee referee({}, facts.nominal_score().information);
  SearchTask brief{facts, view, referee, view.base, 0, task.until, nullptr};
  GreedyPursuit pursuit(brief);
  pursuit.last_size = std::min(pursuit.last_size, count / 4);
  pursuit.patience = 0;
  Fit fit = pursue_from_start(brief, pursuit);
  if (!brief.objective.meets_target(fit)) {
    if (brief.description_length().strength(fit) < kWeakEvidence) return;
    select(brief.solver, fit,
           [&](const Elimination& e) { return brief.description_length()(e.size(), e.cost()); });
    task.facts.learn_from_sample(facts, fit);
    Fit on_all = task.objective.fit_at(fit.x);
    task.solver.refine(on_all, kToConvergence);
    task.objective.report(on_all);
    return Stepwise(task).finish(std::move(on_all));
  }
  brief.solver.refine(fit, kToConvergence);
  const bool has_spare = thin(brief.solver, fit, brief.objective.small_cost());
  Candidate root = inspect(brief.solver, fit, count, has_spare, false);
  task.objective.evaluate(root.fit);
  task.objective.report(root.fit);
  if (task.objective.holds(root.fit)) task.offer(std::move(root));
}

}  // namespace sparseroot
