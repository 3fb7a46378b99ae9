#include "plan/conclusion.hpp"

#include "core/thresholds.hpp"
#include "search/search_task.hpp"
#include "support/knee.hpp"
#include "support/support_refits.hpp"

namespace sparseroot {

namespace {

// An underdetermined system has a root for any data. So an unverified root is returned only if the
// caller asked for a root, or there are too few equations to score fits.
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

// Another support can fit as well only if an entry is weak, or if an unused column is strongly
// correlated with a used one.
bool may_have_rival(Facts& facts, const Entry& answer) {
  constexpr double kWeakEffect = 50;  // in variances of the noise
  const Problem& problem = facts.problem;
  const Vector& effects = answer.complexity.effects;
  if (answer.form != Form::kRefit || answer.is_exact || effects.size() == 0 ||
      problem.unknowns.has_outliers() || problem.offers().phase_blind || !(answer.spare >= 1.0) ||
      problem.evaluator.structure().classes > 1 || facts.requirements().fills_cap() ||
      SweptGram::work(problem, answer.fit) > kRoutineWork || facts.has_only_products())
    return false;
  return problem.offers().expensive_jacobian ||
         effects.minCoeff() < kWeakEffect * answer.fit.cost / answer.spare ||
         facts.has_similar_columns(answer.fit);
}

// Pairs of a used group and an unused one that fits as well in its place, within the noise.
IndexList rival_swaps(Objective objective, Fit fit) {
  constexpr double kWithinNoise = 4;  // two standard deviations
  fit.cost = objective.cost(fit.f);
  const SupportCriterion criterion(objective, objective.problem().verdict.has_sigma());
  GaussNewton solver(objective);
  SupportRefits refits(solver, criterion);
  const double most = refits.criterion(fit) + kWithinNoise;
  const bool is_linear = objective.problem().offers().constant_jacobian;
  const IndexList columns = with_rivals(objective, fit, SweptGram::usual_rivals(fit));
  const auto swaps = [&](Slopes slopes) {
    return NearbySupports(objective, fit, columns, criterion, slopes)
        .swaps(most + (is_linear ? 0.0 : kErrorOfSwaps));
  };
  const std::vector<RatedSupport> rivals = refits.checked(swaps, fit, most);
  const auto first_only_in = [](const IndexList& own, const IndexList& other) {
    return *std::find_if(own.begin(), own.end(), [&](Index j) {
      return !std::binary_search(other.begin(), other.end(), j);
    });
  };
  IndexList pairs;
  std::set<Index> replaced;
  for (const RatedSupport& rival : rivals) {
    const Index used = first_only_in(fit.support, rival.columns);
    if (rival.criterion <= most && replaced.insert(used).second)
      pairs.insert(pairs.end(), {used, first_only_in(rival.columns, fit.support)});
  }
  return pairs;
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
}

void examine_answer(Facts& facts, const Referee& referee) {
  Problem& problem = facts.problem;
  const Entry* answer = referee.answer();
  if (answer == nullptr) return;
  Findings& findings = problem.findings;
  const Exploring exploring(problem.context());
  if (may_have_rival(facts, *answer))
    findings.swaps = rival_swaps(facts.view(false).objective, answer->fit);
  const Entry* refit = referee.refit();
  if (!answer->holds && !answer->is_conclusive && !problem.verdict.noise_given() &&
      !problem.offers().phase_blind && !problem.has_likelihood() && refit != nullptr &&
      referee.error_is_below(*refit, kNearlyAllShare) &&
      facts.selection_work(refit->fit.size()) < kRoutineWork)
    findings.knee =
        find_knee(facts.view(false).objective, refit->fit.x, facts.view(false).baseline);
}

}  // namespace sparseroot
