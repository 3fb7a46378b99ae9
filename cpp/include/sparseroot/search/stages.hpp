// The stages of the sparse plan, each with the conditions under which it is worth running.
#pragma once

#include "sparseroot/search/choice.hpp"

namespace sparseroot::stages {

// A start too full for a sparse search says that the root is dense. Where f is undefined at 0, that
// is the only root to be had.
inline void descend_from_dense_start(Workbench& bench) {
  const bool is_full = bench.start.size() > bench.attempts.largest() && !bench.start.x.isZero(0.0);
  const bool is_dense = (is_full && bench.problem.is_determined()) || !bench.origin_defined;
  if (is_dense && bench.dense_attempts == 0 && bench.may_be_dense()) bench.try_dense(bench.start);
}

// Any root of a square function is taken as the one that was sought.
inline bool may_search(const Workbench& bench) {
  const Problem& problem = bench.problem;
  if (!bench.origin_defined && bench.may_be_dense()) return false;
  if (bench.suspects_root) return true;
  return bench.ledger.root() == nullptr || problem.offers().defined_everywhere ||
         !problem.is_determined();
}

inline void search_greedily(Workbench& bench) {
  if (!may_search(bench) || bench.ledger.root_is_convincing() ||
      ((bench.has_shrunk || bench.has_learnt_relevance) && bench.has_noise_floor()))
    return;
  ++bench.sparse_attempts;
  const bool from_base = bench.start.x == bench.problem.unknowns.origin();
  bench.ledger.review(bench.attempts.greedy(from_base ? bench.base : bench.start));
}

// Small entries of a dense root look like noise to a sparse fit, so the linear model is asked.
inline bool may_hide_dense_root(Workbench& bench) {
  const Problem& problem = bench.problem;
  const Index signal = problem.unknowns.signal;
  const Index spare = problem.informative_equations - signal;
  if (spare < 10 || bench.has_dear_columns) {
    return !bench.has_noise_floor() || !leaves_only_noise(bench, *bench.ledger.best());
  }
  if (!bench.has_strong_fit()) return true;
  Fit wide = *bench.ledger.best();
  const double variance = wide.cost / real(problem.informative_equations - wide.size());
  IndexList columns = index_range(signal);
  columns.insert(columns.end(), wide.support.begin() + count_below(wide.support, signal),
                 wide.support.end());
  wide.support = columns;
  return bench.solver.predicted_cost(wide) < 0.3 * variance * real(spare);
}

// A dense step reads the whole of a tensor, and with few equations to spare it takes hundreds.
inline void retry_before_dear_descent(Workbench& bench) {
  const Problem& problem = bench.problem;
  if (!problem.offers().cached_blocks || !problem.is_determined() || bench.dense_attempts > 0)
    return;
  if (real(problem.informative_equations) > 2.5 * real(problem.unknowns.signal)) return;
  while (bench.sparse_attempts < 5 && !bench.ledger.root() && !bench.has_noise_floor()) {
    ++bench.sparse_attempts;
    const Fit* lowest = bench.ledger.lowest();
    bench.ledger.review(bench.restarts.next(bench.base, lowest != nullptr ? *lowest : bench.start));
  }
}

inline void descend_if_determined(Workbench& bench) {
  if (bench.dense_attempts > 0 || !bench.problem.is_determined() || !bench.may_be_dense() ||
      bench.ledger.root() != nullptr) {
    return;
  }
  if (may_hide_dense_root(bench)) {
    bench.try_dense(bench.has_noise_floor() ? *bench.ledger.best() : bench.start);
  } else {
    ++bench.dense_attempts;
  }
}

// A function with a start near a root gets that root, thinned, before any search goes far afield.
inline void descend_from_guess(Workbench& bench) {
  const bool has_guess = !bench.problem.offers().defined_everywhere && !bench.start.x.isZero(0.0);
  if (has_guess && bench.dense_attempts == 0 && bench.ledger.root() == nullptr &&
      !bench.has_strong_fit() && bench.may_be_dense()) {
    bench.try_dense(bench.start);
  }
}

// Whether there is a good answer already, should no root be found.
inline bool shrinks_well(const Workbench& bench) {
  return bench.shrunk && bench.shrunk->error < 0.15 * bench.evidence.baseline();
}

// As a share of the usual work. Once message passing has failed on a linear system of some size,
// restarts seldom succeed. On a quadratic one they keep succeeding.
inline double restart_budget(const Workbench& bench, int made) {
  const Problem& problem = bench.problem;
  const bool is_sizeable = problem.informative_equations >= 50;
  if (is_sizeable && problem.offers().constant_jacobian && made >= 15)
    return shrinks_well(bench) ? 0.05 : 0.25;
  if (problem.is_determined()) return 0.2;
  if (!is_sizeable || !problem.offers().cached_blocks) return 1.0;
  return bench.has_noise_floor() ? 1.6 : 5.0;
}

inline bool wants_restart(const Workbench& bench) {
  constexpr Index kMostAttempts = 1000;
  const Problem& problem = bench.problem;
  const Ledger& ledger = bench.ledger;
  const int made = bench.sparse_attempts;
  const bool determined = problem.is_determined();
  const bool solved_globally = problem.offers().constant_jacobian && determined &&
                               bench.dense_attempts > 0 && !problem.unknowns.has_outliers();
  if (solved_globally && made > 1) return false;
  if (bench.has_strong_fit() && (determined || (!ledger.root() && ledger.confirmations() >= 2))) {
    return false;
  }
  if (made == 1) return true;
  const bool is_open = !determined && !bench.has_strong_fit();
  if (is_open && bench.restarts.has_yet_to_pass_messages()) return true;
  if (ledger.root()) return made < 8 && bench.within_budget(0.25);
  if (bench.has_noise_floor() && ledger.confirmations() >= 8) return false;
  const bool is_dear = !problem.offers().defined_everywhere && determined;
  const Index most = is_dear ? 4 : std::min(kMostAttempts, 4 * problem.unknowns.signal);
  return made < most && bench.within_budget(restart_budget(bench, made));
}

// Once shrinkage has met noise, only a few cheap restarts are worth a try.
inline bool is_futile(const Workbench& bench) {
  const bool is_dear = !has_cheap_messages(bench.problem);
  if (is_dear && shrinks_well(bench) && !bench.restarts.has_yet_to_pass_messages()) return true;
  return shrunk_meets_noise(bench) && (is_dear || bench.sparse_attempts >= 12);
}

// Restarts and message passing, and a closer look at the residual of each fit that seems complete.
inline void search_again(Workbench& bench) {
  Ledger& ledger = bench.ledger;
  while (!ledger.root_is_convincing() && may_search(bench)) {
    if (!bench.problem.is_determined() && (is_complete(bench) || is_futile(bench))) return;
    if (!bench.problem.is_determined() && !ledger.root() && bench.has_strong_fit() &&
        bench.restarts.has_yet_to_deepen(*ledger.best())) {
      ledger.review(bench.restarts.deepen(*ledger.best()));
    } else if (wants_restart(bench)) {
      ++bench.sparse_attempts;
      ledger.review(
          bench.restarts.next(bench.base, ledger.lowest() ? *ledger.lowest() : bench.start));
    } else {
      return;
    }
  }
}

// Noise on the caller's equations is best fitted in the caller's terms.
inline void refit_noise(Workbench& bench) {
  if (bench.objective.is_literal() || bench.ledger.root() || !bench.has_noise_floor()) return;
  if (std::exchange(bench.is_restated, true)) return;
  Fit fit = *bench.ledger.best();
  if (!restate_for_noise(bench.solver, fit)) return;
  bench.ledger.forget_fits();
  bench.start = bench.objective.fit_at(bench.start.x);
  bench.set_baseline();
  bench.ledger.review(bench.attempts.follow_up(fit));
}

// A noise floor is the answer, unless the caller has asked for less or a root is sure to exist.
inline bool wants_any_root(Workbench& bench) {
  if (bench.ledger.root() || !bench.may_be_dense()) return false;
  if (!bench.has_noise_floor()) return true;
  if (!bench.problem.verdict.noise_given() && !bench.problem.is_square()) return false;
  return !bench.problem.is_square() || !leaves_only_noise(bench, *bench.ledger.best());
}

inline void grow_to_any_root(Workbench& bench) {
  const Problem& problem = bench.problem;
  if (!wants_any_root(bench) || problem.unknowns.has_outliers() || !bench.origin_defined) return;
  if (problem.is_determined() && !(problem.verdict.noise_given() && bench.has_noise_floor()))
    return;
  bench.ledger.review(
      bench.attempts.complete(bench.ledger.best() ? *bench.ledger.best() : bench.start));
}

inline void descend_from_scattered_starts(Workbench& bench) {
  Problem& problem = bench.problem;
  if (!wants_any_root(bench)) return;
  if (bench.dense_attempts == 0) {
    bench.try_dense(bench.has_noise_floor() ? *bench.ledger.best() : bench.start);
  }
  if (problem.offers().constant_jacobian) return;
  budget_restarts(problem);
  for (int number = 0; !bench.ledger.root(); ++number) {
    if (bench.has_strong_fit() && !problem.is_square()) return;
    if (!may_restart(problem, number, problem.is_determined() ? 0.5 : 1.25)) return;
    const Fit& centre = number % 2 == 0 ? bench.start : bench.base;
    const double spread = restart_spread(problem.random, number);
    bench.try_dense(bench.objective.fit_at(scattered(bench.objective, centre, spread)));
  }
}

}  // namespace sparseroot::stages
