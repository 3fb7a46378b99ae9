// What the stages of the phase plan share, and the way from a rough x to a reviewed estimate.
#pragma once

#include "sparseroot/phase/outlier_screen.hpp"
#include "sparseroot/phase/recentring.hpp"
#include "sparseroot/phase/referee.hpp"
#include "sparseroot/phase/support_search.hpp"

namespace sparseroot {

class PhaseBench {
 public:
  PhaseBench(Problem& given, Trail& given_trail, const Iterate& first)
      : problem(given), trail(given_trail), start(first), map(surveyed_map(given)) {}

  Problem& problem;
  Trail& trail;
  const Iterate& start;
  const Unknowns unknowns = signal_part(problem.unknowns);
  MagnitudeMap map;
  // These follow the screen, so that wild outliers are no part of their scales.
  OutlierScreen screen{map, problem};
  const Criterion criterion{map, unknowns, problem.informative_equations};
  Refinement refinement{map, unknowns, criterion, problem.verdict.tol(),
                        [this](const Vector& x) { report(x); }};
  Referee referee{problem, trail, map, refinement, criterion};

  // Without light there is nothing to go by, and with few equations outliers need the sparse plan.
  bool is_searchable() const {
    if (problem.unknowns.has_outliers() && holds_columns_ && !is_determined()) return false;
    return map.energy() > 1e-280 && map.energy() < 1e280;
  }
  bool may_be_dense() const {
    return !trail.is_bounded() || trail.is_allowed(Vector::Ones(problem.unknowns.size));
  }
  bool may_be_sparse() const { return !unknowns.signal_is_free(); }
  bool is_determined() const { return problem.is_determined(); }
  bool has_equations_for_dense_root() const {
    return problem.informative_equations > unknowns.size + (unknowns.size > 16 ? 1 : 0);
  }

  // An operator yields its columns one product at a time, which pays only where products alone
  // have too few equations to go on.
  bool holds_columns() const { return holds_columns_; }
  bool has_columns() const {
    return !problem.unknowns.has_outliers() &&
           (holds_columns_ || (!is_determined() && columns_work() < kWorkBudget));
  }
  SupportSearch& supports() {
    return supports_ ? *supports_ : supports_.emplace(problem, trail, start);
  }
  // Whether the sparse tools are the better ones for this many unknowns.
  bool is_small(Index size) const {
    return has_columns() && holds_columns_ && 2 * size <= problem.informative_equations &&
           size <= kLargestSmall;
  }

  void report(Vector x) {
    unknowns.clip(x);
    trail.report(as_iterate(problem, x));
  }

  void review(Vector x) { review(refinement.evaluate({map}, std::move(x)), true); }

  // Descends over the mask, or over all unknowns if it is empty, and reviews the outcome.
  void descend_from(Vector x, const Vector& mask, bool is_independent = true) {
    Estimate estimate = fit(std::move(x), mask);
    for (int shifts = 0;
         shifts < kMostShifts && referee.is_promising(estimate) && !refinement.is_exact(estimate);
         ++shifts) {
      std::optional<Vector> moved = recentring_.run(estimate.x, estimate.cost, problem.random);
      if (!moved) break;
      const bool is_sparse = 3 * estimate.size <= unknowns.size;
      const Vector moved_mask = is_sparse ? refinement.support_mask(*moved) : Vector();
      Estimate other = fit(std::move(*moved), moved_mask);
      if (!(referee.strength(other) > referee.strength(estimate) + 0.02)) break;
      referee.note_trap();
      estimate = std::move(other);
    }
    review(std::move(estimate), is_independent);
    if (problem.unknowns.has_outliers()) screen.set_suspects_aside();
  }

 private:
  static constexpr Index kLargestSmall = 200;
  static constexpr int kMostShifts = 4;

  void review(Estimate estimate, bool is_independent) {
    // The sparse tools thin a root until it only just holds.
    if (map.is_orthogonal() && estimate.cost <= 1e3 * refinement.exact_cost())
      refinement.drop_echoes({map}, estimate);
    referee.review(std::move(estimate), is_independent);
  }

  Estimate fit(Vector x, const Vector& mask) {
    Estimate estimate = problem.unknowns.has_outliers() ? screen.fit(refinement, std::move(x), mask)
                                                        : refinement.fit({map}, std::move(x), mask);
    if (estimate.cost < kInfinity) improve(estimate, mask.size() == 0);
    return estimate;
  }

  double columns_work() const {
    return 0.5 * real(std::min(map.rows(), map.unknowns())) * map.work_of_two_products();
  }

  // Conjugate gradients stall on ill-conditioned columns, where a factorisation does not.
  bool wants_polish(const Estimate& estimate) const {
    constexpr double kMostWork = 3e8;
    if (!has_columns() || !holds_columns_) return false;
    const double work = kProductWork * real(map.equations()) * square(real(estimate.size));
    if (refinement.is_exact(estimate)) return is_small(estimate.size);
    const bool is_near = estimate.cost < 1e-3 * map.energy() || referee.is_promising(estimate);
    return is_near && work < (map.is_white() ? 0.01 : 1.0) * kMostWork;
  }

  void improve(Estimate& estimate, bool is_dense) {
    const auto choose_support = [&] {
      IndexList outliers = std::move(estimate.outliers);
      refinement.choose_support({map}, estimate, trail.most_groups());
      estimate.outliers = std::move(outliers);
    };
    if (is_dense && !refinement.is_exact(estimate) && wants_polish(estimate)) {
      estimate = refinement.evaluate({map}, supports().polish(estimate.x));
    }
    const bool is_too_full = unknowns.chosen_groups(estimate.x) > trail.most_groups();
    if (!is_dense && !is_too_full && !referee.is_promising(estimate) &&
        !refinement.is_exact(estimate))
      return;
    if (is_dense || !is_small(estimate.size)) choose_support();
    if (problem.unknowns.has_outliers() && !refinement.is_exact(estimate) &&
        referee.is_promising(estimate)) {
      estimate = screen.fit(refinement, estimate.x, refinement.support_mask(estimate.x));
      choose_support();
    }
    if (!may_be_sparse() || !is_small(estimate.size)) return;
    if (refinement.is_exact(estimate)) {
      estimate = refinement.evaluate({map}, supports().polish(estimate.x));
    } else if (referee.is_promising(estimate) && estimate.size < unknowns.size) {
      estimate = refinement.evaluate({map}, supports().grow(estimate.x));
    }
  }

  bool holds_columns_ = map.is_matrix() || map.is_sparse_matrix();
  std::optional<SupportSearch> supports_;
  Recentring recentring_{map, unknowns};
};

}  // namespace sparseroot
