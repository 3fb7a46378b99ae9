// The conditions that only the plan for magnitudes puts on its steps.
#pragma once

#include "sparseroot/phase/facts.hpp"
#include "sparseroot/plan/conditions.hpp"

namespace sparseroot::when {

// The work that is spent before a fit behind a regular map is believed.
inline constexpr double kLeastPhaseWork = 1.5e8;

inline const char* only_on_request(Facts& /*facts*/, const Referee& /*referee*/) {
  return "other searches suit magnitudes better";
}

inline const char* some_unknowns_sparse(Facts& facts, const Referee& /*referee*/) {
  return unless(!facts.problem.unknowns.signal_is_free(), "every unknown is free");
}

inline const char* sparse_start(Facts& facts, const Referee& /*referee*/) {
  return unless(facts.has_start() && phase_facts(facts).holds_columns &&
                    !facts.problem.unknowns.signal_is_free(),
                "there is no start to take a support from");
}
inline const char* with_columns(Facts& facts, const Referee& /*referee*/) {
  return unless(phase_facts(facts).has_columns(), "each column would cost a product");
}

// An operator that is small enough to be copied is searched by its products first.
inline const char* columns_at_hand(Facts& facts, const Referee& referee) {
  const PhaseFacts& own = phase_facts(facts);
  if (!own.holds_columns && own.map.can_copy_columns()) return "each column would cost a product";
  return with_columns(facts, referee);
}

// Reflections are at their best where the columns are orthogonal, as in a Fourier transform, and
// growth from single entries where they are unlike each other.
inline const char* nonorthogonal_map(Facts& facts, const Referee& /*referee*/) {
  return unless(!phase_facts(facts).map.is_orthogonal(), "reflections suit orthogonal columns");
}

inline const char* orthogonal_or_operator(Facts& facts, const Referee& /*referee*/) {
  const PhaseFacts& own = phase_facts(facts);
  return unless(own.map.is_orthogonal() || !(own.holds_columns || own.map.can_copy_columns()),
                "growth from single entries suits these columns");
}

// The beam knows nothing of groups or outliers.
inline const char* groups_or_outliers(Facts& facts, const Referee& referee) {
  const Problem& problem = facts.problem;
  if (problem.options.groups.empty() && !problem.unknowns.has_outliers())
    return "the beam suits better";
  return nonorthogonal_map(facts, referee);
}

// Without equations to spare, a dense root is a last resort.
inline const char* room_for_dense(Facts& facts, const Referee& /*referee*/) {
  const bool is_all_free = facts.problem.unknowns.signal_is_free() && facts.has_enough_equations;
  return unless(is_all_free || phase_facts(facts).has_equations_for_dense_root(),
                "there are too few equations");
}

inline const char* no_room_for_dense(Facts& facts, const Referee& referee) {
  return unless(room_for_dense(facts, referee) != nullptr, "it has had its turn");
}

// Behind an irregular map, or near the caller's start, no trap is both sparse and this close.
inline const char* no_nearly_exact_support(Facts& facts, const Referee& referee) {
  const Entry* refit = referee.refit();
  const bool is_faint = (facts.has_start() || !phase_facts(facts).map.is_orthogonal()) &&
                        refit != nullptr && referee.is_clear(*refit) && refit->doubt < 0.5 &&
                        referee.leaves(*refit, kNearlyAllShare) &&
                        4 * refit->fit.size() < facts.problem.unknowns.signal;
  return unless(!is_faint, "a support stands clear of faint noise");
}
// A regular map has near misses that each search finds, so a cheap one is searched for longer.
inline const char* magnitudes_unconfirmed(Facts& facts, const Referee& referee) {
  if (referee.is_satisfied()) return "a support is within the noise";
  const bool is_early = phase_facts(facts).map.is_orthogonal() &&
                        some_unknowns_sparse(facts, referee) == nullptr &&
                        facts.problem.context().work() < std::min(facts.budget(), kLeastPhaseWork);
  if (const char* reason = no_nearly_exact_support(facts, referee)) return reason;
  return unless(is_early || !referee.is_confirmed(), "several attempts have met at the same fit");
}

inline bool leads_densely(Facts& facts, const Referee& referee) {
  return referee.leaves(kFairShare) && referee.best()->is_checked &&
         2 * referee.best()->fit.size() > facts.problem.unknowns.signal;
}

inline const char* no_sparse_fit_leads(Facts& facts, const Referee& referee) {
  return unless(!referee.leaves(kFairShare) || leads_densely(facts, referee), "a sparse fit leads");
}

inline const char* sparse_fit_sought(Facts& facts, const Referee& referee) {
  if (const char* reason = some_unknowns_sparse(facts, referee)) return reason;
  return leads_densely(facts, referee) ? "a dense fit leads"
                                       : magnitudes_unconfirmed(facts, referee);
}

inline const char* small_refit_leads(Facts& facts, const Referee& referee) {
  return unless(referee.leaves(kFairShare) && referee.refit() != nullptr &&
                    phase_facts(facts).is_small(referee.refit()->fit.size()),
                "there is no small fit to start from");
}

}  // namespace sparseroot::when
