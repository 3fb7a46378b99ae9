// Questions about a fit that decide what the plan tries next.
#pragma once

#include "sparseroot/search/amplification.hpp"
#include "sparseroot/search/shrunk_fit.hpp"
#include "sparseroot/support/support.hpp"

namespace sparseroot {

// The chosen groups that are less than twice the size that it takes to be chosen. A sparse signal
// has few, and one whose entries tail off has many.
struct Doubt {
  Index doubtful = 0;
  Index chosen = 0;

  bool is_large() const { return doubtful >= 3 && 4 * doubtful >= chosen; }
};

inline Doubt doubt_of(GaussNewton& solver, const Evidence& evidence, const Fit& fit) {
  const Problem& problem = solver.objective().problem();
  const Index spare = std::max<Index>(1, problem.informative_equations - fit.size());
  const double limit = 4.0 * evidence.price_of_group(fit.size()) * fit.cost / real(spare);
  Doubt doubt{0, problem.unknowns.chosen_groups(fit.x)};
  for (Elimination e(solver, fit); e.can_remove() && e.cost_after_removal() - e.cost() < limit;) {
    e.remove();
    ++doubt.doubtful;
  }
  return doubt;
}

// Choosing a support absorbs equations too: about two for each group that might have been missed.
inline double predictive_cost(const Problem& problem, const Fit& fit, const Doubt& doubt) {
  const Index absorbed = fit.size() + 2 * doubt.doubtful;
  return predictive_cost(fit.cost, real(absorbed) / real(problem.informative_equations));
}

// The entries of a shrunk fit that stand clear of its error, and the doubt about them.
inline std::pair<Vector, Doubt> clear_part(const Problem& problem, const ShrunkFit& shrunk) {
  const Unknowns& unknowns = problem.unknowns;
  const double variance = shrunk.error / real(problem.informative_equations);
  const double chance = 2.0 * std::log(real(unknowns.size));
  Vector x = shrunk.fit.x;
  Doubt doubt;
  unknowns.each_group([&](Index j, Index width) {
    if (unknowns.free[j]) return;
    const double size = x.segment(j, width).squaredNorm() / square(shrunk.units[j]);
    const double least = (0.5 * chance + real(width - 1)) * variance;
    if (size <= least) x.segment(j, width).setZero();
    if (size > least) ++doubt.chosen;
    if (size > least && size < 4.0 * least) ++doubt.doubtful;
  });
  return {std::move(x), doubt};
}

// Whether shrinkage on the other unknowns predicts some of what the fit leaves. Noise it cannot.
inline bool hides_more_entries(Objective& objective, const Fit& fit) {
  const Problem& problem = objective.problem();
  const double equations = real(problem.informative_equations);
  Jacobian& jacobian = problem.evaluator.linearize(fit.x, index_range(fit.x.size()));
  ShrinkagePath path(objective, fit, ShrinkageUnits(objective, jacobian).even, Thresholds::kEqual,
                     &jacobian);
  const double as_noise = predictive_cost(fit.cost, real(fit.size()) / equations);
  double last = 1.3 * as_noise;
  for (int visit = 0; visit < 6 && path.advance(0.6); ++visit) {
    const double error = predictive_cost(path.fit().cost, path.absorbed());
    if (error <
        (1.0 - std::max(0.05, 1.8 / std::sqrt(std::max(4.0, equations - real(fit.size()))))) *
            as_noise)
      return true;
    if (error > std::exchange(last, error) && error > as_noise) break;
  }
  return false;
}

// Whether the leftover is spread over the equations, as noise is.
inline bool is_spread_evenly(const Objective& objective, const Fit& fit) {
  const Vector squares = weighted(fit.f.cwiseAbs2(), objective.weights());
  return quantile(squares, 0.5) > 0.1 * squares.mean();
}

// Whether much of the leftover lies where the columns hardly reach, so that only huge coefficients
// could explain it.
inline bool is_out_of_reach(Objective& objective, const Fit& fit) {
  Jacobian& jacobian = objective.problem().evaluator.linearize(fit.x, index_range(fit.x.size()));
  const Vector units = ShrinkageUnits(objective, jacobian).by_runs;
  return !within_easy_reach(jacobian, units, objective.weights(), fit.f, 0.25);
}

// The cost that a fit's entries, or their distances from `other`, would make if none cancelled.
inline double squared_size(GaussNewton& solver, const Fit& fit, const Vector* other = nullptr) {
  const LinearModel* model = fit.support.empty() ? nullptr : solver.model_near(fit);
  if (model == nullptr) return 0.0;
  const Vector x = other == nullptr ? fit.x : fit.x - *other;
  return x(fit.support).cwiseProduct(model->lengths()).squaredNorm();
}

// Whether, at x, a column of the support is nearly parallel to that of another group.
inline bool has_similar_columns(Objective& objective, const Vector& x, const IndexList& support) {
  constexpr Index kProbes = 2;
  const Problem& problem = objective.problem();
  const Unknowns& unknowns = problem.unknowns;
  const double chance = 4.0 * std::log(real(unknowns.size)) / real(problem.informative_equations);
  IndexList firsts;
  for (Index c = 0; c < length(support); c += unknowns.width(support[c])) {
    if (!unknowns.free[support[c]]) firsts.push_back(support[c]);
  }
  if (firsts.empty() || chance >= 1.0) return false;
  Jacobian& jacobian = problem.evaluator.screen(x);
  Vector column(problem.equations());
  Vector products(unknowns.size);
  Vector squares(unknowns.size);
  for (Index probe = 0; probe < std::min(kProbes, length(firsts)); ++probe) {
    const Index j = firsts[(2 * probe + 1) * length(firsts) / (2 * kProbes)];
    jacobian.multiply(Vector::Unit(unknowns.size, j), column);
    jacobian.correlate(weighted(column, objective.weights()), objective.weights(), products,
                       squares);
    products.segment(j, unknowns.width(j)).setZero();
    const double least = std::max(0.5, chance) * objective.cost(column);
    bool found = false;
    unknowns.each_group([&](Index k, Index width) {
      found = found ||
              products.segment(k, width).squaredNorm() > least * squares.segment(k, width).mean();
    });
    if (found) return true;
  }
  return false;
}

}  // namespace sparseroot
