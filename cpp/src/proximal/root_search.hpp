// Where the data seem exact, the root of the least penalty, by primal-dual steps with every
// equation as a constraint. A prior that favours flat regions or zeros gets there sooner: whenever
// its regions are few, their levels are refitted without a penalty. Any data have a root in a wide
// system, so one counts only if it takes far fewer numbers to describe than there are equations.
#pragma once

#include "proximal/descent.hpp"
#include "support/regions.hpp"

namespace sparseroot {

struct PriorRoot {
  Fit fit;
  double freedom;
  std::optional<Regions> regions{};  // on which it is flat, if it is such a refit
};

// `start` is a good estimate under the penalties.
std::optional<PriorRoot> seek_root(ProximalDescent& descent, const Objective& objective,
                                   const Penalties& penalties, Fit start);

}  // namespace sparseroot
