// Ways to change a fit's support: grow it, cut it to a budget, to a tolerance or by the evidence.
#pragma once

#include <functional>

#include "sparseroot/search/evidence.hpp"
#include "sparseroot/support/elimination.hpp"

namespace sparseroot {

using Ranking = std::vector<std::pair<double, Index>>;  // score, first unknown of a group

// Adds the best-scored groups until `count` unknowns are added. Returns how many were.
inline Index add_best(const Unknowns& unknowns, Ranking ranking, Index count, IndexList& support) {
  const Index before = length(support);
  const auto sorted = ranking.begin() + std::clamp<Index>(count, 0, length(ranking));
  std::partial_sort(ranking.begin(), sorted, ranking.end(), [](const auto& a, const auto& b) {
    return a.first != b.first ? a.first > b.first : a.second < b.second;
  });
  for (auto group = ranking.begin(); group != sorted && length(support) - before < count; ++group) {
    for (Index part = 0; part < unknowns.width(group->second); ++part) {
      support.push_back(group->second + part);
    }
  }
  std::sort(support.begin(), support.end());
  return length(support) - before;
}

// x on the free unknowns and the best-scored groups, `budget` unknowns in all.
inline Vector keep_best(const Unknowns& unknowns, Ranking ranking, Index budget, const Vector& x) {
  Vector kept = unknowns.origin();
  IndexList support = unknowns.support(kept);
  add_best(unknowns, std::move(ranking), budget - length(support), support);
  kept(support) = x(support);
  unknowns.clip(kept);
  return kept;
}

// What sways the choice of columns besides their slopes.
struct Leanings {
  double jitter = 0.0;           // the size of a random factor
  const Vector* odds = nullptr;  // twice each unknown's prior log odds of being nonzero
  double least_gain = 0.0;       // in residual variances; the best few columns are exempt
};

// Adds the columns that would each lower the cost most.
inline Index grow(Objective& objective, Fit& fit, Index count, const Leanings& leanings = {}) {
  if (count <= 0) return 0;
  Problem& problem = objective.problem();
  Vector products(fit.x.size());
  Vector squares(fit.x.size());
  problem.evaluator.screen(fit.x).correlate(weighted(fit.f, objective.weights()),
                                            objective.weights(), products, squares);
  for (const Index j : fit.support) products[j] = 0.0;
  Ranking ranking;
  ranking.reserve(fit.x.size());
  problem.unknowns.each_group([&](Index j, Index width) {
    double slopes = 0.0;
    const double length = std::sqrt(squares.segment(j, width).mean());
    for (Index k = j; k < j + width; ++k) {
      const double bound = products[k] > 0.0 ? problem.unknowns.low(k) : problem.unknowns.high(k);
      if (bound != 0.0) slopes += square(products[k] / length);
    }
    double gain = slopes / real(width);
    if (!(gain > 1e-24 * fit.cost && gain < kInfinity)) return;
    if (leanings.jitter > 0.0)
      gain *= square(1.0 + leanings.jitter * problem.random.uniform(-1, 1));
    if (leanings.odds != nullptr)
      gain += (*leanings.odds)[j] * fit.cost / real(problem.equations());
    ranking.emplace_back(gain, j);
  });
  const double least = leanings.least_gain * fit.cost / real(problem.equations());
  const Index strong = std::count_if(ranking.begin(), ranking.end(),
                                     [least](const auto& group) { return group.first > least; });
  if (least > 0.0)
    count = std::min(count, problem.unknowns.usual_width() * strong + 1 + count / 10);
  problem.context().spend(30.0 * real(fit.x.size()));
  return add_best(problem.unknowns, std::move(ranking), count, fit.support);
}

// Removes groups while `more` says so, then refits. False if none was removed.
inline bool shrink_while(GaussNewton& solver, Fit& fit, Effort effort,
                         const std::function<bool(const Elimination&)>& more) {
  Elimination elimination(solver, fit);
  while (elimination.can_remove() && more(elimination)) elimination.remove();
  if (elimination.size() == fit.size()) return false;
  fit = solver.objective().fit_at(elimination.x());
  const Problem& problem = solver.objective().problem();
  const bool is_exact = problem.offers().constant_jacobian && !problem.unknowns.is_bounded() &&
                        elimination.compensates() && fit.cost > 1e-6 * elimination.squared_size();
  if (!is_exact) solver.refine(fit, effort);
  return true;
}

// The sparsest part of a fit that still meets the target. The model proposes and a refit decides.
inline void thin(GaussNewton& solver, Fit& fit, double cost_at_target) {
  constexpr int kMostTrials = 8;
  const Objective& objective = solver.objective();
  bool try_dependent = true;
  Index smallest = 0;
  for (int trial = 0; trial < kMostTrials; ++trial) {
    Fit thinner = fit;
    double allowed = -1.0;
    bool used_slack = false;
    const bool removed = shrink_while(solver, thinner, kToConvergence, [&](const Elimination& e) {
      if (allowed < 0.0 && e.is_regular()) objective.problem().independent_columns = fit.support;
      if (allowed < 0.0) allowed = try_dependent ? 4.0 * Elimination::kRidge * e.squared_size() : 0;
      if (e.size() <= smallest || e.cost_after_removal() > cost_at_target + allowed) return false;
      used_slack = e.cost_after_removal() > cost_at_target;
      return true;
    });
    if (!removed) return;
    // An equation may be unmet only for the sake of the very entries that are being removed.
    if (objective.holds(thinner) || (objective.meets_target(thinner) && !objective.holds(fit))) {
      fit = std::move(thinner);
    } else if (used_slack) {
      try_dependent = false;
    } else {
      smallest = (fit.size() + thinner.size() + 1) / 2;
    }
  }
}

// For a root that the linear model cannot thin: zeroes each group in turn, and refits the rest.
inline void thin_one_by_one(GaussNewton& solver, Fit& fit) {
  constexpr Index kMostFailures = 20;
  const Objective& objective = solver.objective();
  Index failures = 0;
  objective.unknowns().each_group([&](Index j, Index width) {
    if (objective.unknowns().free[j] || objective.unknowns().is_zero(fit.x, j)) return;
    if (failures >= kMostFailures || fit.size() <= objective.problem().equations()) return;
    Vector x = fit.x;
    x.segment(j, width).setZero();
    Fit thinner = objective.fit_at(std::move(x));
    solver.refine(thinner, kToConvergence);
    if (objective.holds(thinner)) {
      fit = std::move(thinner);
    } else {
      ++failures;
    }
  });
}

// The nonempty part of a fit for which criterion(size, cost) is lowest.
inline void select(GaussNewton& solver, const std::function<double(Index, double)>& criterion,
                   Fit& fit) {
  constexpr double kHopeless = 200.0;
  Elimination elimination(solver, fit);
  const Index width = solver.objective().unknowns().usual_width();
  double best = criterion(fit.size(), fit.cost);
  Vector chosen;
  for (double latest = best;
       elimination.can_remove() && elimination.size() > width && !(latest > best + kHopeless);) {
    elimination.remove();
    latest = criterion(elimination.size(), elimination.cost());
    if (latest >= best) continue;
    best = latest;
    chosen = elimination.x();
  }
  if (chosen.size() == 0) return;
  Fit smaller = solver.objective().fit_at(std::move(chosen));
  solver.refine(smaller, {2, 20, 0.99});
  if (criterion(smaller.size(), smaller.cost) < criterion(fit.size(), fit.cost))
    fit = std::move(smaller);
}

}  // namespace sparseroot
