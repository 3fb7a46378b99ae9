#include "plan/conclusion.hpp"

#include "core/thresholds.hpp"
#include "search/assignment.hpp"
#include "support/knee.hpp"

namespace sparseroot {

namespace {

// Any data have a root in a wide system, so one that the score cannot vouch for is an answer only
// where the caller's question was for a root, or there are too few equations to ask another.
AnswerPolicy answer_policy(Facts& facts) {
  Problem& problem = facts.problem;
  const bool is_few = problem.samples() <= kFewestToJudge;
  if (problem.has_likelihood()) return {false, is_few, true, true};
  const bool is_function = !problem.offers().defined_everywhere;
  const bool seeks_root = is_few || (is_function && (facts.has_start() || problem.is_square()));
  const bool noise_given = problem.verdict.noise_given();
  const bool starts_at_root =
      !is_function && facts.has_start() && problem.verdict.holds(facts.start);
  return {seeks_root || facts.has_enough_equations || inequalities(problem.evaluator) > 0 ||
              noise_given || starts_at_root,
          seeks_root, noise_given, false, !problem.has_exact_equations()};
}

}  // namespace

Referee referee_for(Facts& facts) {
  Referee referee(answer_policy(facts), facts.nominal_score().information);
  if (facts.has_start() && facts.incumbent.is_allowed(facts.start.x)) {
    Candidate start{{facts.start.x, facts.problem.unknowns.support(facts.start.x), facts.start.f}};
    start.norm = safe_norm(facts.start.f);
    referee.set_start(std::move(start));
  }
  return referee;
}

void describe_answer(Facts& facts, const Referee& referee) {
  Problem& problem = facts.problem;
  const Entry* answer = referee.answer();
  if (answer == nullptr) return;
  Findings& findings = problem.findings;
  findings.prediction_error = answer->error;
  findings.shrunk = answer->form == Form::kShrunk;
  findings.nearly_sparse = findings.shrunk && !referee.residual_is_noise();
  findings.predicts_nothing =
      answer->form == Form::kZero && (!answer->holds || problem.has_likelihood());
  const bool is_vouched = answer->is_exact && answer->is_checked && !referee.root_overfits();
  if (answer->cancels && !(answer->is_exact && referee.is_settled()) && !is_vouched)
    findings.ambiguity = Ambiguity::kCancellation;
  if (answer->holds && !answer->is_checked && findings.ambiguity == Ambiguity::kNone)
    findings.ambiguity = Ambiguity::kUnchecked;
  if (answer->is_regular)
    problem.independent_columns =
        answer->has_no_rivals ? index_range(problem.unknowns.size) : answer->fit.support;
  const Entry* refit = referee.refit();
  if (!answer->holds && !answer->is_conclusive && !problem.verdict.noise_given() &&
      !problem.offers().phase_blind && !problem.has_likelihood() && refit != nullptr &&
      referee.error_is_below(*refit, kNearlyAllShare) &&
      facts.selection_work(refit->fit.size()) < kRoutineWork)
    findings.knee =
        find_knee(facts.view(false).objective, refit->fit.x, facts.view(false).baseline);
}

}  // namespace sparseroot
