// What the default does when the sparse thing is the gradient of x.

#include "plan/increments.hpp"
#include "plan/plans.hpp"
#include "plan/scheduler.hpp"
#include "search/variation.hpp"
#include "support/regions.hpp"

namespace sparseroot {

Status variation_plan(Problem& problem, Incumbent& incumbent, const Iterate& given) {
  // Magnitudes have no gradient at 0, and are fitted as amplitudes.
  Iterate start = given;
  if (problem.evaluator.magnitudes() != nullptr && given.x == problem.unknowns.origin()) {
    start.x = dense_spectral_start(problem);
    problem.evaluator.residual(start.x, start.f);
  }
  Objective objective(problem, incumbent);
  objective.use_surrogate(true);
  Facts facts(problem, incumbent, start, objective);
  const bool is_given = problem.options.variation.value().lam.has_value();
  Referee referee({false, false, problem.verdict.noise_given(), problem.has_likelihood(), is_given},
                  facts.nominal_score().information);
  const Plan plan{"variation",
                  {
                      {{"tv", follow_variation}, From::kStart, Rows::kAsGiven, {}},
                      {{"increments", select_increments, increments_work},
                       From::kBest,
                       Rows::kAsGiven,
                       {},
                       1.0},
                  }};
  Scheduler(facts, referee, incumbent.settings()).run(plan);
  const Entry* answer = referee.answer();
  if (answer == nullptr) return Status::kStalled;
  problem.verdict.assume_freedom(answer->complexity.size);
  problem.findings.smoothed = answer->form != Form::kZero;
  problem.findings.predicts_nothing = answer->form == Form::kZero;
  // An estimate has no regions to speak of, but nothing in the prior fixes its mean.
  const Regions regions(problem.unknowns, problem.options.variation.value().shape, answer->fit.x,
                        answer->form == Form::kRefit ? 1e-7 : 1.0);
  if (!problem.offers().phase_blind && regions.is_loose(problem.evaluator, answer->fit.x))
    problem.findings.ambiguity = Ambiguity::kUnseenLevel;
  return answer->form == Form::kZero ? Status::kStalled : Status::kNoiseFloor;
}

}  // namespace sparseroot
