// What the default does when x is expected to be sparse. A plan runs top to bottom, and ends when
// the referee is sure of its answer.
#pragma once

#include "sparseroot/plan/conclusion.hpp"
#include "sparseroot/plan/conditions.hpp"
#include "sparseroot/plan/searches.hpp"

namespace sparseroot {

// clang-format off
inline const Plan& capped_plan() {
  using namespace searches;
  static const Plan plan{
    {kSubset,        From::kStart, Rows::kAsGiven, {}},
    {kMatchedSubset, From::kStart, Rows::kAsGiven, {}},
    {kPrunedSubset,  From::kStart, Rows::kAsGiven, {}},
  };
  return plan;
}

inline const Plan& linear_plan() {
  using namespace when;
  using namespace searches;
  static const Plan plan{
    // search      from           rows             when                                        share turns
    {kNewton,      From::kStart,  Rows::kLikelier, {dense_start}},
    {kVamp,        From::kOrigin, Rows::kAsGiven,  {operator_only, wide},                      0.0},
    {kGreedy,      From::kStart,  Rows::kLikelier, {started},                                  0.0},
    {kGreedy,      From::kOrigin, Rows::kLikelier, {columns},                                  0.0},
    {kOmp,         From::kOrigin, Rows::kAsGiven,  {capped}},
    {kLassoBeyond, From::kRefit,  Rows::kLikelier, {columns, clear, dissimilar}},
    {kOls,         From::kOrigin, Rows::kLikelier, {columns, narrow, similar_or_unclear},      0.0},
    {kSbl,         From::kLowest, Rows::kLikelier, {columns, entangled},                       0.3},
    {kNewton,      From::kBest,   Rows::kLikelier, {determined, columns, no_root}},
    {kLassoBeyond, From::kRefit,  Rows::kLikelier, {columns, clear, similar}},
    {kLasso,       From::kOrigin, Rows::kAsGiven,  {doubtful, unweighted}},
    {kLasso,       From::kOrigin, Rows::kEven,     {columns, doubtful, uneven_noise}},
    {kVamp,        From::kOrigin, Rows::kEven,     {wide, columns, unclear},                   0.5},
    {kVamp,        From::kRefit,  Rows::kEven,     {wide, columns, unclear, partly_explained}, 0.5},
    {kEp,          From::kRefit,  Rows::kEven,     {wide, unclear, partly_explained},          0.3},
    {kReweighted,  From::kOrigin, Rows::kAsGiven,  {doubtful, conditioned}},
    {kGibbs,       From::kBest,   Rows::kAsGiven,  {columns, doubtful, shrunk_at_noise}},
    {kNewton,      From::kBest,   Rows::kAsGiven,  {determined, operator_only, noiseless}},
    {kEp,          From::kOrigin, Rows::kEven,     {wide, unclear},                            0.3,  4},
    {kAmp,         From::kOrigin, Rows::kEven,     {wide, columns, open},                      0.1,  2},
    {kGreedyAnew,  From::kOrigin, Rows::kLikelier, {columns, open, rootless},                  0.05, 50},
    {kRegrowth,    From::kLowest, Rows::kLikelier, {columns, open, rootless},                  0.05, 50},
    {kGreedy,      From::kBest,   Rows::kLikelier, {noiseless, unexplained},                   0.3},
    {kAnyRoot,     From::kBest,   Rows::kLikelier, {root_wanted}},
  };
  return plan;
}

inline const Plan& curved_plan() {
  using namespace when;
  using namespace searches;
  static const Plan plan{
    // search      from           rows             when                                      share turns
    {kNewton,      From::kStart,  Rows::kLikelier, {dense_start}},
    {kFirstLook,   From::kOrigin, Rows::kAsGiven,  {many_equations, wide},                   0.0},
    {kGamp,        From::kOrigin, Rows::kAsGiven,  {linked, wide, unstarted},                0.3},
    {kSpectralStart, From::kOrigin, Rows::kAsGiven, {grouped, unstarted, flat},              0.3},
    {kOmp,         From::kStart,  Rows::kAsGiven,  {lawful},                                 0.0},
    {kGreedy,      From::kStart,  Rows::kLikelier, {at_origin, rootless, undecided},         1.0},
    {kOmp,         From::kOrigin, Rows::kAsGiven,  {capped}},
    {kGamp,        From::kLowest, Rows::kAsGiven,  {linked, wide, unclear},                  0.3,  4},
    {kSpectralStart, From::kOrigin, Rows::kAsGiven, {flat, rootless, unexplained},           0.3,  20},
    {kSbl,         From::kOrigin, Rows::kLikelier, {at_origin, rootless, similar},           1.0},
    {kGreedyAnew,  From::kOrigin, Rows::kLikelier, {at_origin, worth_retrying, unexplained}, 0.2,  4},
    {kNewton,      From::kBest,   Rows::kLikelier, {determined, at_origin, no_root, dense_may_win}},
    {kNewton,      From::kStart,  Rows::kLikelier, {guessed, unexplained}},
    {kLassoBeyond, From::kRefit,  Rows::kLikelier, {clear}},
    {kSbl,         From::kOrigin, Rows::kLikelier, {wide, no_tensor, unclear, dissimilar},   1.0},
    {kEp,          From::kRefit,  Rows::kLikelier, {wide, unclear, partly_explained},        1.0},
    {kLasso,       From::kBest,   Rows::kLikelier, {doubtful, rootless},                     1.0},
    {kGreedyAnew,  From::kOrigin, Rows::kLikelier, {at_origin, open, rootless},              0.1,  200},
    {kRegrowth,    From::kLowest, Rows::kLikelier, {at_origin, open, rootless},              0.1,  200},
    {kAmp,         From::kLowest, Rows::kLikelier, {at_origin, wide, open},                  0.7,  40},
    {kAmp,         From::kLowest, Rows::kLikelier, {tensor, wide, open},                     3.0,  160},
    {kLassoBeyond, From::kRefit,  Rows::kLikelier, {clear}},
    {kReweighted,  From::kBest,   Rows::kLikelier, {doubtful, partly_explained},             1.0},
    {kAnyRoot,     From::kBest,   Rows::kLikelier, {at_origin, root_wanted}},
    {kElsewhere,   From::kStart,  Rows::kLikelier, {root_wanted},                            1.0,  40},
  };
  return plan;
}
// clang-format on

SPARSEROOT_APART Status sparse_plan(Problem& problem, Trail& trail, const Iterate& start,
                                    const Iterate* descended) {
  Facts facts(problem, trail, start);
  Referee referee(wishes_of(facts));
  Scheduler scheduler(facts, referee, trail.settings().searches);
  if (descended != nullptr)
    scheduler.run({searches::kDescended, From::kStart, Rows::kAsGiven, {}}, descended->x);
  if (SubsetSelection::applies(facts)) scheduler.begin(capped_plan());
  if (has_many_signals(facts))
    scheduler.begin({{searches::kSvd, From::kOrigin, Rows::kAsGiven, {}}});
  referee.close_if_conclusive();
  scheduler.run(facts.is_linear() ? linear_plan() : curved_plan());
  return conclude(facts, referee);
}

}  // namespace sparseroot
