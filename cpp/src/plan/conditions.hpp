// Conditions on the steps of a plan. Each returns null if it is met, and otherwise the reason for
// skipping the step, which goes into the trace.
#pragma once

#include "select/referee.hpp"
#include "survey/facts.hpp"

namespace sparseroot::when {

inline const char* unless(bool is_met, const char* reason) { return is_met ? nullptr : reason; }

// Conditions on the problem.

inline const char* has_start(Facts& facts, const Referee& /*referee*/) {
  return unless(facts.has_start(), "no x0 was given");
}

inline const char* no_start(Facts& facts, const Referee& /*referee*/) {
  return unless(!facts.has_start(), "it is not used when x0 is given");
}

inline const char* narrow_groups(Facts& facts, const Referee& /*referee*/) {
  return unless(facts.problem.unknowns.usual_width() <= 2, "it cannot keep groups together");
}

const char* defined_at_origin(Facts& facts, const Referee& referee);

inline const char* has_cap(Facts& facts, const Referee& /*referee*/) {
  return unless(facts.requirements().has_cap, "sparsity was not given");
}

// A dense fit finds outliers most reliably, so with outliers it runs even if it must then be pruned
// to the caller's sparsity.
const char* enough_equations(Facts& facts, const Referee& referee);

const char* underdetermined(Facts& facts, const Referee& referee);

// A start with too many nonzeros for a sparse search suggests that the root is dense. If f is
// undefined at 0, only a dense root can be found.
const char* dense_start(Facts& facts, const Referee& referee);

inline const char* expensive_columns(Facts& facts, const Referee& /*referee*/) {
  return unless(facts.has_expensive_columns(),
                "it is meant for operators whose columns are costly");
}

inline const char* cheap_columns(Facts& facts, const Referee& /*referee*/) {
  return unless(!facts.has_expensive_columns(),
                "it needs the columns, which are costly for an operator");
}

// Reweighting needs accurate estimates, which proximal steps reach quickly only if the system is
// well conditioned.
inline const char* well_conditioned(Facts& facts, const Referee& /*referee*/) {
  return unless(facts.is_well_conditioned(),
                "the system is too ill-conditioned for gradient steps");
}

const char* needs_plain_lasso(Facts& facts, const Referee& referee);

const char* dense_tensor(Facts& facts, const Referee& referee);

const char* has_channel(Facts& facts, const Referee& referee);

const char* has_likelihood(Facts& facts, const Referee& referee);

const char* flat_at_origin(Facts& facts, const Referee& referee);

const char* no_dense_tensor(Facts& facts, const Referee& referee);

// Met for a dense tensor, and for any underdetermined system without a start.
inline const char* worth_retrying(Facts& facts, const Referee& referee) {
  return facts.has_enough_equations || facts.has_start() ? dense_tensor(facts, referee) : nullptr;
}

const char* many_equations(Facts& facts, const Referee& referee);

// Conditions on the results so far.

const char* similar_columns(Facts& facts, const Referee& referee);

const char* dissimilar_columns(Facts& facts, const Referee& referee);

// A greedy search confuses correlated columns, and makes poor use of wide groups.
const char* similar_columns_or_wide_groups(Facts& facts, const Referee& referee);

const char* no_clear_support(Facts& facts, const Referee& referee);

// If the noise is known, the score charges for each unknown even in a perfect fit, so a dense fit
// may be unable to win.
const char* dense_may_win(Facts& facts, const Referee& referee);

inline const char* similar_columns_or_no_clear_support(Facts& facts, const Referee& referee) {
  return no_clear_support(facts, referee) == nullptr ? nullptr : similar_columns(facts, referee);
}

const char* above_noise(Facts& facts, const Referee& referee);

const char* unconfirmed(Facts& facts, const Referee& referee);

inline const char* residual_not_noise(Facts& /*facts*/, const Referee& referee) {
  return unless(!referee.residual_is_noise(), "the residual already looks like noise");
}

const char* data_unexplained(Facts& facts, const Referee& referee);

const char* no_root(Facts& facts, const Referee& referee);

// A root of a determined system ends the search, unless it may be mostly amplified noise.
const char* no_trusted_root(Facts& facts, const Referee& referee);

const char* clear_support(Facts& facts, const Referee& referee);

// With many columns, the score overcharges the true support of count or class data, whose entries
// are seldom far above the noise. A shrunk fit would then win without being more accurate.
const char* shrinkage_may_win(Facts& facts, const Referee& referee);

const char* uneven_noise(Facts& facts, const Referee& referee);

const char* shrunk_at_noise(Facts& facts, const Referee& referee);

// Many small entries beside a few large ones look like noise, until a search looks for them on
// their own scale.
const char* partly_explained(Facts& facts, const Referee& referee);

// If a function's start is near a root, that root is found and pruned before any wider search.
const char* has_guess(Facts& facts, const Referee& referee);

const char* root_wanted(Facts& facts, const Referee& referee);

}  // namespace sparseroot::when
