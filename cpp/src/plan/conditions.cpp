#include "plan/conditions.hpp"

#include "core/thresholds.hpp"
#include "plan/scheduler.hpp"
#include "search/first_look.hpp"

namespace sparseroot::when {

namespace {

// If a fit leaves less than this share of the error, averaging over supports does not beat it.
constexpr double kFaintNoise = 0.03;
// Message passing needs this many equations for its sums to be nearly Gaussian.
constexpr Index kFewestForMessages = 16;

Index equations(const Referee& referee) { return referee.information().equations; }

bool is_determined(Facts& facts, const Referee& referee) {
  return equations(referee) >= facts.problem.unknowns.signal;
}

bool is_square(Facts& facts, const Referee& referee) {
  return equations(referee) == facts.problem.unknowns.signal;
}

const char* may_be_dense(Facts& facts, const Referee& referee) {
  const Unknowns& unknowns = facts.problem.unknowns;
  if (unknowns.has_outliers() && equations(referee) <= unknowns.signal)
    return "too few equations would remain to detect outliers";
  return unless(facts.incumbent.is_allowed(Vector::Ones(unknowns.size)),
                "sparsity rules out a dense fit");
}

// The likelihood of an interval is flat well inside it.
bool has_smooth_likelihood(Facts& facts) {
  return facts.problem.has_likelihood() && inequalities(facts.problem.evaluator) == 0;
}

// Shrinkage is ruled out if there are outliers, or if the caller has fixed the number of nonzeros.
const char* may_shrink(Facts& facts, const Referee& referee) {
  if (facts.problem.unknowns.has_outliers()) return "it would shrink the outliers too";
  if (facts.requirements().fills_cap()) return "sparsity fixes the number of nonzeros";
  return unless(referee.information().samples > kFewestToJudge && facts.is_defined_at_origin(),
                "it needs more samples, or f(0), to choose a penalty weight");
}

}  // namespace

const char* defined_at_origin(Facts& facts, const Referee& /*referee*/) {
  return unless(facts.is_defined_at_origin() || facts.incumbent.is_bounded(),
                "f is undefined at 0");
}

const char* enough_equations(Facts& facts, const Referee& referee) {
  if (!facts.has_enough_equations) return "there are too few equations";
  const Problem& problem = facts.problem;
  return problem.unknowns.has_outliers() && !is_square(facts, referee)
             ? nullptr
             : may_be_dense(facts, referee);
}

const char* underdetermined(Facts& facts, const Referee& referee) {
  if (equations(referee) < kFewestForMessages) return "there are too few equations";
  return unless(!is_determined(facts, referee), "it is only for underdetermined systems");
}

const char* dense_start(Facts& facts, const Referee& referee) {
  if (!facts.has_start()) return "no x0 was given";
  const Index size = length(facts.problem.unknowns.support(facts.start.x));
  const bool is_full = facts.has_enough_equations && 2 * size > equations(referee);
  return is_full || !facts.is_defined_at_origin() ? may_be_dense(facts, referee) : "x0 is sparse";
}

const char* needs_plain_lasso(Facts& facts, const Referee& /*referee*/) {
  return unless(!facts.has_expensive_columns() || !facts.is_well_conditioned(),
                "the reweighted lasso path replaces it here");
}

const char* dense_tensor(Facts& facts, const Referee& /*referee*/) {
  const Structure& structure = facts.problem.evaluator.structure();
  return unless(structure.dense && structure.kind == Kind::kQuadratic,
                "it is meant for a quadratic system with a dense tensor");
}

const char* has_channel(Facts& facts, const Referee& /*referee*/) {
  if (facts.problem.evaluator.channel() == nullptr)
    return "it needs a model with a response function or intervals";
  return unless(!has_smooth_likelihood(facts),
                "gradient-based searches suffice for a smooth likelihood");
}

const char* has_likelihood(Facts& facts, const Referee& /*referee*/) {
  return unless(has_smooth_likelihood(facts) && !facts.requirements().has_cap,
                "it needs a smooth likelihood and no sparsity limit");
}

const char* flat_at_origin(Facts& facts, const Referee& /*referee*/) {
  return unless(facts.is_defined_at_origin() && facts.is_flat_at_origin(),
                "it is only for systems whose gradient vanishes at x = 0");
}

const char* no_dense_tensor(Facts& facts, const Referee& referee) {
  return unless(dense_tensor(facts, referee) != nullptr,
                "message passing suits a dense tensor better");
}

const char* many_equations(Facts& facts, const Referee& /*referee*/) {
  const Problem& problem = facts.problem;
  return unless(
      subsample_size(problem) > 0 && !facts.has_start() && problem.unknowns.free_count() == 0,
      "it needs far more equations, no x0 and no free unknowns");
}

const char* similar_columns(Facts& facts, const Referee& referee) {
  const Entry* fit = referee.lowest() != nullptr ? referee.lowest() : referee.best();
  const bool is_similar =
      fit != nullptr && fit->form != Form::kZero && facts.has_similar_columns(fit->fit);
  return unless(is_similar, "no strongly correlated columns were found");
}

const char* dissimilar_columns(Facts& facts, const Referee& referee) {
  return unless(similar_columns(facts, referee) != nullptr,
                "some columns are too strongly correlated for it");
}

const char* similar_columns_or_wide_groups(Facts& facts, const Referee& referee) {
  const bool is_grouped = facts.is_linear() && facts.problem.unknowns.usual_width() > 2;
  return is_grouped ? nullptr : similar_columns(facts, referee);
}

const char* no_clear_support(Facts& /*facts*/, const Referee& referee) {
  if (referee.is_satisfied()) return "a sparse fit already meets sigma or the tolerance";
  const Entry* best = referee.best();
  const bool misses_noise = best != nullptr && referee.policy.states_noise && !best->holds;
  return unless(misses_noise || !referee.stands_clear(),
                "a fit's nonzeros are already well above the noise");
}

const char* dense_may_win(Facts& facts, const Referee& referee) {
  if (!referee.policy.has_likelihood || referee.best() == nullptr) return nullptr;
  const Index size = facts.problem.unknowns.size;
  const Score& score = facts.score(referee.best()->fit.x);
  return unless(score(0.0, {size, real(size)}).score < referee.best()->score,
                "no dense fit could beat the best score");
}

const char* above_noise(Facts& facts, const Referee& referee) {
  if (referee.policy.has_likelihood && referee.residual_is_noise())
    return "a fit already passes the goodness-of-fit test";
  return no_clear_support(facts, referee);
}

const char* unconfirmed(Facts& facts, const Referee& referee) {
  if (const char* reason = above_noise(facts, referee)) return reason;
  return unless(!referee.is_confirmed(), "several searches have already reached the same fit");
}

const char* data_unexplained(Facts& /*facts*/, const Referee& referee) {
  return unless(referee.root() == nullptr && !referee.error_is_below(kStrongShare),
                "a fit already explains the data");
}

const char* no_root(Facts& /*facts*/, const Referee& referee) {
  const Entry* root = referee.root();
  return unless(
      root == nullptr || !(root->is_exact || root->interpolation || referee.is_satisfied()),
      "a root was already found");
}

const char* no_trusted_root(Facts& facts, const Referee& referee) {
  const bool is_suspect =
      referee.root() != nullptr && referee.root()->cancels && !facts.has_start();
  return is_suspect || !is_determined(facts, referee) ? nullptr : no_root(facts, referee);
}

const char* clear_support(Facts& facts, const Referee& referee) {
  if (referee.is_satisfied()) return "a sparse fit already meets sigma or the tolerance";
  return no_clear_support(facts, referee) != nullptr ? may_shrink(facts, referee)
                                                     : "no fit has nonzeros well above the noise";
}

const char* shrinkage_may_win(Facts& facts, const Referee& referee) {
  if (referee.policy.has_likelihood && !is_determined(facts, referee) &&
      referee.shrinks_to_noise() && referee.best() == referee.refit())
    return "a fit already passes the goodness-of-fit test";
  const char* reason = no_clear_support(facts, referee);
  return reason != nullptr ? reason : may_shrink(facts, referee);
}

const char* uneven_noise(Facts& facts, const Referee& referee) {
  return unless(referee.best() != nullptr && facts.favours_balance(referee.best()->fit.f),
                "the noise does not seem to grow with the size of the rows");
}

const char* shrunk_at_noise(Facts& /*facts*/, const Referee& referee) {
  const Entry* best = referee.best();
  return unless(best != nullptr && best->form != Form::kZero &&
                    !referee.error_is_below(kFaintNoise) && referee.shrinks_to_noise(),
                "it is meant for data with heavy noise");
}

const char* partly_explained(Facts& /*facts*/, const Referee& referee) {
  return unless(
      referee.refit() != nullptr && referee.error_is_below(*referee.refit(), kStrongShare),
      "no sparse fit explains most of the data");
}

const char* has_guess(Facts& facts, const Referee& referee) {
  const bool has_guess = facts.has_start() && !facts.problem.offers().defined_everywhere;
  return has_guess && !facts.has_enough_equations && facts.is_defined_at_origin()
             ? may_be_dense(facts, referee)
             : "it is only for an underdetermined function with an x0";
}

const char* root_wanted(Facts& facts, const Referee& referee) {
  const bool is_wanted =
      referee.policy.any_root && referee.root() == nullptr &&
      (!referee.root_overfits() || (is_square(facts, referee) && !referee.best()->is_even));
  return is_wanted ? may_be_dense(facts, referee) : "a dense root is not needed";
}

}  // namespace sparseroot::when
