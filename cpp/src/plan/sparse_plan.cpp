// What the default does when x is expected to be sparse. A plan runs top to bottom, and ends when
// the referee is sure of its answer.

#include "plan/conclusion.hpp"
#include "plan/conditions.hpp"
#include "plan/plans.hpp"
#include "plan/scheduler.hpp"
#include "plan/searches.hpp"

namespace sparseroot {

namespace {

// clang-format off
const Plan& capped_plan() {
  using namespace searches;
  static const Plan plan{"capped", {
    {kSubset,        From::kStart, Rows::kAsGiven, {}},
    {kMatchedSubset, From::kStart, Rows::kAsGiven, {}},
    {kPrunedSubset,  From::kStart, Rows::kAsGiven, {}},
  }};
  return plan;
}

const Plan& costly_plan() {
  static const Plan plan{"costly", {
    {searches::kReplacement, From::kStart, Rows::kAsGiven, {}},
  }};
  return plan;
}

// In both plans kLassoBeyond follows kSbl, whose fit may lack a few entries. Among similar columns
// it must not also run earlier, as its shrunk fit would pass for noise and cut kSbl's budget.
const Plan& linear_plan() {
  using namespace when;
  using namespace searches;
  static const Plan plan{"linear", {
    // search      from           rows             when, share, turns
    {kFirstLook,   From::kOrigin, Rows::kAsGiven,  {many_equations}, 0.0},
    {kVamp,        From::kOrigin, Rows::kAsGiven,  {expensive_columns, underdetermined}, 0.0},
    {kGreedy,      From::kStart,  Rows::kLikelier, {has_start}, 0.0},
    {kGreedy,      From::kOrigin, Rows::kLikelier, {cheap_columns}, 0.0},
    {kOmp,         From::kOrigin, Rows::kAsGiven,  {has_cap}},
    {kLassoBeyond, From::kRefit,  Rows::kLikelier,
        {cheap_columns, clear_support, dissimilar_columns}},
    {kOls,         From::kOrigin, Rows::kLikelier,
        {cheap_columns, narrow_groups, similar_columns_or_no_clear_support}, 0.0},
    {kSbl,         From::kLowest, Rows::kLikelier,
        {cheap_columns, similar_columns_or_wide_groups}, 0.3},
    {kLassoBeyond, From::kRefit,  Rows::kLikelier, {cheap_columns, clear_support}},
    {kNewton,      From::kBest,   Rows::kLikelier, {enough_equations, cheap_columns, no_root}},
    {kLasso,       From::kOrigin, Rows::kAsGiven,  {shrinkage_may_win, needs_plain_lasso}},
    {kLasso,       From::kOrigin, Rows::kEven,
        {cheap_columns, shrinkage_may_win, uneven_noise}},
    {kVamp,        From::kOrigin, Rows::kEven,
        {underdetermined, cheap_columns, no_clear_support}, 0.5},
    {kVamp,        From::kRefit,  Rows::kEven,
        {underdetermined, cheap_columns, no_clear_support, partly_explained}, 0.5},
    {kReweighted,  From::kOrigin, Rows::kAsGiven,  {shrinkage_may_win, well_conditioned}},
    {kGibbs,       From::kBest,   Rows::kAsGiven,
        {cheap_columns, shrinkage_may_win, shrunk_at_noise}},
    {kNewton,      From::kBest,   Rows::kAsGiven,
        {enough_equations, expensive_columns, residual_not_noise}},
    {kEp,          From::kOrigin, Rows::kEven,     {underdetermined, no_clear_support}, 0.3, 4},
    {kGreedy,      From::kBest,   Rows::kLikelier, {cheap_columns, residual_not_noise}, 0.3},
    {kAnyRoot,     From::kBest,   Rows::kLikelier, {root_wanted}},
  }, {
    {kAmp,         From::kOrigin, Rows::kEven,     {}, 0.1, 2},
  }};
  return plan;
}

const Plan& nonlinear_plan() {
  using namespace when;
  using namespace searches;
  static const Plan plan{"nonlinear", {
    // search      from           rows             when, share, turns
    {kNewton,      From::kStart,  Rows::kLikelier, {dense_start}},
    {kFirstLook,   From::kOrigin, Rows::kAsGiven,  {many_equations, underdetermined}, 0.0},
    {kGamp,        From::kOrigin, Rows::kAsGiven,  {has_channel, underdetermined, no_start}, 0.3},
    {kSpectralStart, From::kOrigin, Rows::kAsGiven, {no_start, flat_at_origin}, 0.3},
    {kOmp,         From::kStart,  Rows::kAsGiven,  {has_likelihood}, 0.0},
    {kGreedy,      From::kStart,  Rows::kLikelier,
        {defined_at_origin, no_trusted_root, above_noise}, 1.0},
    {kOmp,         From::kOrigin, Rows::kAsGiven,  {has_cap}},
    {kGamp,        From::kLowest, Rows::kAsGiven,
        {has_channel, underdetermined, no_clear_support}, 0.3, 4},
    {kSbl,         From::kOrigin, Rows::kLikelier,
        {defined_at_origin, no_trusted_root, similar_columns}, 1.0},
    {kGreedyAnew,  From::kOrigin, Rows::kLikelier,
        {defined_at_origin, worth_retrying, data_unexplained}, 0.2, 4},
    {kNewton,      From::kBest,   Rows::kLikelier,
        {enough_equations, defined_at_origin, no_root, dense_may_win}},
    {kNewton,      From::kStart,  Rows::kLikelier, {has_guess, data_unexplained}},
    {kSbl,         From::kOrigin, Rows::kLikelier,
        {underdetermined, no_dense_tensor, no_clear_support, dissimilar_columns}, 1.0},
    {kLassoBeyond, From::kRefit,  Rows::kLikelier, {clear_support}},
    {kLasso,       From::kBest,   Rows::kLikelier, {shrinkage_may_win, no_trusted_root}, 1.0},
    {kGreedyAnew,  From::kOrigin, Rows::kLikelier,
        {defined_at_origin, unconfirmed, no_trusted_root}, 0.1, 200},
    {kAmp,         From::kLowest, Rows::kLikelier,
        {defined_at_origin, underdetermined, unconfirmed}, 0.7, 40},
    {kAmp,         From::kLowest, Rows::kLikelier,
        {dense_tensor, underdetermined, unconfirmed}, 3.0, 160},
    {kAnyRoot,     From::kBest,   Rows::kLikelier, {defined_at_origin, root_wanted}},
    {kElsewhere,   From::kStart,  Rows::kLikelier, {root_wanted}, 1.0, 40},
  }, {
    {kEp,          From::kRefit,  Rows::kLikelier, {}, 1.0},
    {kReweighted,  From::kBest,   Rows::kLikelier, {}, 1.0},
  }};
  return plan;
}
// clang-format on

}  // namespace

Status sparse_plan(Problem& problem, Incumbent& incumbent, const Iterate& start,
                   const Iterate* descended) {
  Facts facts(problem, incumbent, start);
  Referee referee = referee_for(facts);
  Scheduler scheduler(facts, referee, incumbent.settings());
  conclude_after(facts, referee, [&] {
    if (descended != nullptr)
      scheduler.run({searches::kDescended, From::kStart, Rows::kAsGiven, {}}, descended->x);
    if (SubsetSelection::applies(facts)) scheduler.run_steps(capped_plan());
    if (BestReplacement::applies(facts)) scheduler.run_steps(costly_plan());
    if (has_many_signals(facts))
      scheduler.run_steps({"signals", {{searches::kSvd, From::kOrigin, Rows::kAsGiven, {}}}});
    referee.close_if_conclusive();
    scheduler.run(facts.is_linear() ? linear_plan() : nonlinear_plan());
  });
  return status_of(referee);
}

}  // namespace sparseroot
