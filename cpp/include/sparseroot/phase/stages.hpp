// The stages of the phase plan, each with the conditions under which it is worth running.
#pragma once

#include "sparseroot/phase/noise_fit.hpp"
#include "sparseroot/phase/rotation.hpp"
#include "sparseroot/phase/spectral.hpp"
#include "sparseroot/search/second_opinion.hpp"

namespace sparseroot::phase_stages {

inline void descend_from_guess(PhaseBench& bench) {
  const Vector guess = bench.start.x.head(bench.unknowns.size);
  if (guess == bench.unknowns.origin()) return;
  const Vector mask = bench.refinement.support_mask(guess);
  const Index size = length(bench.unknowns.support(guess));
  if (size <= bench.problem.informative_equations + 1) bench.descend_from(guess, mask);
  if (bench.referee.has_convincing_root() || !bench.may_be_sparse()) return;
  // A dense guess may still be near a sparse root.
  Rotation(bench).reflect_from(guess);
}

// Where a dense search comes next, this one stops at steps that cost as much as a product.
inline void grow_greedily(PhaseBench& bench) {
  if (!bench.may_be_sparse() || !bench.has_columns()) return;
  if (!bench.holds_columns() && bench.map.can_copy_columns()) return;
  const Index size = bench.unknowns.size;
  const Index cheap = static_cast<Index>(4.0 * std::sqrt(real(size)));
  bench.review(bench.supports().first(bench.is_determined() ? cheap : size));
}

inline void descend_from_spectral_estimate(PhaseBench& bench) {
  if (!bench.is_determined() || bench.referee.has_root()) return;
  // Without equations to spare, a dense root is a last resort.
  if (bench.may_be_sparse() && !bench.has_equations_for_dense_root()) return;
  if (bench.unknowns.size <= 400 || bench.map.coherence() > 0.6) bench.map.whiten();
  // A sparse fit may be the peaks of a dense root, or else needs to be told that it is not.
  const bool has_peaks = bench.referee.strength() > Criterion::kStrong;
  Vector x = has_peaks ? bench.referee.best().x
                       : spectral_estimate(bench.map, Vector(), bench.problem.random);
  bench.descend_from(facing_bounds(bench.unknowns, std::move(x)), Vector(), !has_peaks);
}

// A nearly clear object, as in a hologram, throws even light and leaves no spectral estimate.
inline void descend_from_uniform_object(PhaseBench& bench) {
  Referee& referee = bench.referee;
  if (!bench.has_equations_for_dense_root() || referee.has_root() || referee.is_settled()) return;
  if (referee.strength() > Criterion::kWeak && 2 * referee.best().size <= bench.unknowns.size)
    return;
  Vector x = Vector::Ones(bench.unknowns.size);
  x *= std::sqrt(bench.map.energy() / bench.map.light(x));
  if (x.allFinite()) bench.descend_from(facing_bounds(bench.unknowns, std::move(x)), Vector());
}

// Large maps get a number of products, and tiny ones have little to find.
inline double work_budget(const PhaseBench& bench) {
  const double step = bench.map.work_of_two_products();
  const double usual =
      std::clamp(4000.0 * step, kWorkBudget, std::max(20.0 * kWorkBudget, 400.0 * step));
  return std::min(usual, 1e4 * std::pow(real(bench.unknowns.size), 3));
}

inline void search_in_rotation(PhaseBench& bench) {
  const double budget = work_budget(bench);
  // A regular map has near misses that each search finds, so a cheap one is searched for longer.
  const double least = bench.map.is_orthogonal() ? std::min(budget, 0.05 * kWorkBudget) : 0.0;
  const auto is_over = [&] {
    const double work = bench.problem.context().work();
    if (bench.referee.has_convincing_root()) return true;
    return work >= least && bench.referee.is_settled();
  };
  if (is_over()) return;
  if (!bench.map.is_orthogonal()) {
    bench.map.copy_columns();
    bench.map.whiten();
  }
  Rotation rotation(bench);
  while (rotation.take_turn() && !is_over() && bench.problem.context().work() < budget) {
  }
}

// With too few equations for a sparse root to be found, there is still a dense one.
inline void settle_for_any_root(PhaseBench& bench) {
  constexpr int kMostStarts = 10;
  Referee& referee = bench.referee;
  if (bench.has_equations_for_dense_root() || !bench.may_be_dense() ||
      bench.problem.unknowns.has_outliers())
    return;
  const auto is_wanted = [&] {
    return !referee.has_root() && !referee.has_noise_floor() &&
           referee.within_tolerance().size() == 0;
  };
  if (is_wanted() && referee.has_any() && bench.is_small(referee.best().size))
    bench.review(bench.supports().complete(referee.best().x));
  for (int number = 0; number < kMostStarts && is_wanted(); ++number) {
    Reflections reflections(bench.map, bench.unknowns, bench.unknowns.size);
    reflections.start_anywhere(bench.problem.random);
    bench.descend_from(reflections.run(number == 0 ? 1 : 100), Vector());
  }
}

// Also spares the general check, which is slow on a large operator.
inline void judge_uniqueness(PhaseBench& bench, const Vector& x) {
  constexpr Index kLargestChecked = 400;
  Problem& problem = bench.problem;
  IndexList support = problem.unknowns.support(x);
  if (!bench.referee.has_convincing_root() && !bench.referee.has_spare_equations()) {
    problem.findings.ambiguity = Ambiguity::kTooManyNonzeros;
  } else if (!bench.is_small(length(support)) &&
             (length(support) > kLargestChecked || !bench.map.is_matrix())) {
    const Vector signal = x.head(bench.unknowns.size);
    Linearization linearization(bench.map, signal, bench.refinement.support_mask(signal));
    if (linearization.is_regular(bench.unknowns.paired > 0))
      problem.independent_columns = std::move(support);
  }
}

// Hands the answer to the trail, and says how to describe it if it is no success.
inline Status conclude(PhaseBench& bench) {
  Problem& problem = bench.problem;
  Referee& referee = bench.referee;
  if (!referee.has_any()) return Status::kStalled;
  const bool has_floor = referee.has_noise_floor();
  bool holds = referee.has_root();
  if (!holds && (has_floor || problem.verdict.noise_given())) {
    const Iterate fit = NoiseFit(bench).run();
    holds = problem.verdict.holds(fit);
    const bool falls_back = !holds && referee.within_tolerance().size() > 0;
    bench.trail.choose(falls_back ? referee.within_tolerance() : fit.x);
    holds = holds || falls_back;
  }
  const bool may_tail_off = has_floor && !holds && !bench.is_determined() && bench.has_columns() &&
                            !problem.unknowns.has_outliers() && bench.is_small(referee.best().size);
  if (may_tail_off &&
      answer_by_shrinkage(problem, bench.trail, bench.start, bench.trail.answer())) {
    return Status::kNoiseFloor;
  }
  bench.screen.set_aside(referee.best().outliers);
  if (holds || has_floor) judge_uniqueness(bench, bench.trail.answer());
  problem.findings.least_squares =
      has_floor && !holds && referee.best().size == bench.unknowns.size;
  return has_floor ? Status::kNoiseFloor : Status::kStalled;
}

}  // namespace sparseroot::phase_stages
