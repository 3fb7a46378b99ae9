#include "plan/phase_conditions.hpp"

namespace sparseroot::when {

namespace {

// With an orthogonal map, this much work is spent before a fit can count as confirmed.
constexpr double kLeastPhaseWork = 1.5e8;

}  // namespace

const char* columns_at_hand(Facts& facts, const Referee& referee) {
  const PhaseFacts& own = phase_facts(facts);
  if (!own.holds_columns && own.map.can_copy_columns())
    return "it needs the columns, which are costly for an operator";
  return with_columns(facts, referee);
}

const char* orthogonal_or_operator(Facts& facts, const Referee& /*referee*/) {
  const PhaseFacts& own = phase_facts(facts);
  return unless(own.map.is_orthogonal() || !(own.holds_columns || own.map.can_copy_columns()),
                "beam search suits this matrix better");
}

const char* groups_or_outliers(Facts& facts, const Referee& referee) {
  const Problem& problem = facts.problem;
  if (problem.options.groups.empty() && !problem.unknowns.has_outliers())
    return "beam search is better when there are no groups or outliers";
  return nonorthogonal_map(facts, referee);
}

const char* room_for_dense(Facts& facts, const Referee& /*referee*/) {
  const bool is_all_free = facts.problem.unknowns.signal_is_free() && facts.has_enough_equations;
  return unless(is_all_free || phase_facts(facts).has_equations_for_dense_root(),
                "there are too few equations");
}

const char* no_nearly_exact_support(Facts& facts, const Referee& referee) {
  const Entry* refit = referee.refit();
  const bool is_faint = (facts.has_start() || !phase_facts(facts).map.is_orthogonal()) &&
                        refit != nullptr && referee.is_clear(*refit) &&
                        refit->false_discoveries < 0.5 &&
                        referee.error_is_below(*refit, kNearlyAllShare) &&
                        4 * refit->fit.size() < facts.problem.unknowns.signal;
  return unless(!is_faint, "a sparse fit already explains nearly all of the data");
}

const char* magnitudes_unconfirmed(Facts& facts, const Referee& referee) {
  if (referee.is_satisfied()) return "a sparse fit already meets sigma or the tolerance";
  const bool is_early = phase_facts(facts).map.is_orthogonal() &&
                        some_unknowns_sparse(facts, referee) == nullptr &&
                        facts.problem.context().work() < std::min(facts.budget(), kLeastPhaseWork);
  if (const char* reason = no_nearly_exact_support(facts, referee)) return reason;
  return unless(is_early || !referee.is_confirmed(),
                "several searches have already reached the same fit");
}

bool leads_densely(Facts& facts, const Referee& referee) {
  return referee.error_is_below(kFairShare) && referee.best()->is_checked &&
         2 * referee.best()->fit.size() > facts.problem.unknowns.signal;
}

const char* sparse_fit_sought(Facts& facts, const Referee& referee) {
  if (const char* reason = some_unknowns_sparse(facts, referee)) return reason;
  return leads_densely(facts, referee) ? "a dense fit has the best score"
                                       : magnitudes_unconfirmed(facts, referee);
}

const char* small_refit_leads(Facts& facts, const Referee& referee) {
  return unless(referee.error_is_below(kFairShare) && referee.refit() != nullptr &&
                    phase_facts(facts).is_small(referee.refit()->fit.size()),
                "there is no good fit with few nonzeros to start from");
}

}  // namespace sparseroot::when
