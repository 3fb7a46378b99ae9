// Keeps the best estimate, and says when the search may end.
#pragma once

#include "sparseroot/fit/objective.hpp"
#include "sparseroot/phase/refinement.hpp"
#include "sparseroot/phase/uniqueness.hpp"

namespace sparseroot {

// The estimate in the caller's terms.
inline Iterate as_iterate(Problem& problem, const Vector& x, const IndexList& outliers = {}) {
  Iterate point{Vector::Zero(problem.unknowns.size), Vector(problem.equations())};
  point.x.head(x.size()) = x;
  for (const Index i : outliers) point.x[x.size() + i] = 1.0;
  match_outliers(problem, point);
  return point;
}

class Referee {
 public:
  Referee(Problem& problem, Trail& trail, MagnitudeMap& map, const Refinement& refinement,
          const Criterion& criterion)
      : problem_(problem),
        trail_(trail),
        map_(map),
        refinement_(refinement),
        criterion_(criterion) {}

  bool has_any() const { return best_.cost < kInfinity; }
  const Estimate& best() const { return best_; }
  bool has_root() const { return is_root_; }
  double strength(const Estimate& estimate) const {
    return criterion_.strength(estimate.size, estimate.cost, length(estimate.outliers));
  }
  double strength() const { return strength(best_); }
  // The sparsest point that is within the caller's tolerance; empty if there is none.
  const Vector& within_tolerance() const { return within_tolerance_; }

  // Whether more work on a rough estimate could make it the best.
  bool is_promising(const Estimate& estimate) const {
    return strength(estimate) >
           (is_root_ ? Criterion::kWeak : std::max(Criterion::kWeak, 0.5 * strength()));
  }

  // An estimate that was started from the best or from a guess confirms nothing.
  void review(Estimate estimate, bool is_independent) {
    if (estimate.cost < kInfinity) consider(std::move(estimate), is_independent);
    // The sparse tools make choices of their own.
    if (has_any()) trail_.choose(answer_);
  }

  void note_trap() { ++traps_; }

  // False if the best fit's support would have fitted other data as well.
  bool has_spare_equations() {
    if (!has_spare_) has_spare_ = find_spare_equations();
    return *has_spare_;
  }

  // A trap leaves a residual too, but other starts end in other traps.
  bool has_noise_floor() {
    if (strength() <= Criterion::kWeak) return confirmations_ >= 3;
    return confirmations_ >= (strength() > Criterion::kStrong ? 2 : 3) || is_within_tolerance_ ||
           is_sparse();
  }

  bool has_convincing_root() { return is_root_ && has_spare_equations(); }

  bool is_settled() {
    if (is_root_) return has_convincing_root();
    if (strength() <= Criterion::kWeak) return confirmations_ >= 3;
    const bool is_strong = strength() > (is_within_tolerance_ ? 0.5 : 1.0) * Criterion::kStrong;
    const int needed = is_strong     ? (is_within_tolerance_ ? 1 : 2 + std::min(traps_, 3))
                       : is_sparse() ? 8
                                     : 3;
    return confirmations_ >= needed &&
           (problem_.unknowns.signal_is_free() || has_spare_equations());
  }

 private:
  bool is_sparse() const {
    return 4 * best_.size <= criterion_.equations() && 2 * best_.size <= best_.x.size();
  }
  static Index numbers(const Estimate& estimate) {
    return estimate.size + length(estimate.outliers);
  }
  double score(const Estimate& estimate) const {
    return criterion_(estimate.size, estimate.cost, length(estimate.outliers));
  }

  void consider(Estimate estimate, bool is_independent) {
    Iterate point = as_iterate(problem_, estimate.x, estimate.outliers);
    if (!trail_.is_allowed(point.x) || !problem_.verdict.outliers_are_few(point.x)) return;
    const bool holds = problem_.verdict.holds(point);
    const bool is_root =
        refinement_.is_exact(estimate) || (holds && !problem_.verdict.noise_given());
    if (holds && !is_root && numbers(estimate) < fewest_within_tolerance_) {
      fewest_within_tolerance_ = numbers(estimate);
      within_tolerance_ = point.x;
    }
    if (beats_best(estimate, is_root, is_independent)) {
      if (!has_any() || best_.size != estimate.size) has_spare_.reset();
      best_ = std::move(estimate);
      answer_ = point.x;
      is_root_ = is_root;
      is_within_tolerance_ = holds;
      trail_.choose(answer_);
    }
    trail_.report(point);
  }

  // Also counts the estimates that match the best.
  bool beats_best(const Estimate& estimate, bool is_root, bool is_independent) {
    if (!has_any()) return true;
    if (is_root != is_root_) {
      if (is_root) has_spare_.reset();
      return is_root;
    }
    if (is_root) return numbers(estimate) < numbers(best_);
    if (std::max(strength(estimate), strength()) <= Criterion::kWeak) {
      const bool is_better = estimate.cost < best_.cost;
      if (is_independent && is_same_dense_fit(estimate)) {
        ++confirmations_;
      } else if (estimate.cost < 0.99 * best_.cost) {
        confirmations_ = 1;
      }
      return is_better;
    }
    const double gain = score(best_) - score(estimate);
    if (std::abs(gain) < 1.0 + 0.01 * real(best_.size)) {
      confirmations_ += is_independent ? 1 : 0;
      // The earlier one stands, as it may be the twin that the caller's guess has chosen.
      return gain > 0.0 && problem_.options.x0.size() == 0;
    }
    if (std::min(strength(estimate), strength()) > 0.5 * Criterion::kStrong) ++traps_;
    if (gain > 0.0) confirmations_ = 1;
    return gain > 0.0;
  }

  // In dim light the criterion sees no evidence, but independent starts still meet.
  bool is_same_dense_fit(const Estimate& estimate) const {
    constexpr Index kFewest = 256;  // with fewer unknowns they meet on any data
    const Vector& x = estimate.x;
    if (best_.size < kFewest) return false;
    if (2 * best_.size <= x.size() || 3 * best_.size > 2 * criterion_.equations()) return false;
    if (std::abs(estimate.cost - best_.cost) > 0.01 * best_.cost) return false;
    const double across = problem_.unknowns.paired > 0 ? turned(x).dot(best_.x) : 0.0;
    return std::hypot(x.dot(best_.x), across) > 0.9 * x.norm() * best_.x.norm();
  }

  bool find_spare_equations() {
    const Index equations = criterion_.equations() - length(best_.outliers);
    // Two entries are fixed by their squares and their product, but for the mirror image.
    if (problem_.unknowns.nonzeros(answer_) <= 2 &&
        (best_.size < equations || best_.size == best_.x.size()))
      return true;
    if (best_.size >= equations) return false;
    // A support that could fit anything is thinned by chance until a few equations seem to be
    // spare.
    const bool is_sharp = 8 * best_.size <= equations;
    const Vector mask = refinement_.support_mask(best_.x);
    Linearization linearization(map_, best_.x, mask);
    if (const std::optional<double> share = linearization.exact_spare_share(is_sharp ? 1 : 4)) {
      return *share > (is_sharp ? 1e-7 : 0.15);
    }
    return linearization.spare_share() > (is_sharp ? 0.08 : 0.15);
  }

  Problem& problem_;
  Trail& trail_;
  MagnitudeMap& map_;
  const Refinement& refinement_;
  const Criterion& criterion_;
  Estimate best_;
  Vector answer_, within_tolerance_;
  Index fewest_within_tolerance_ = std::numeric_limits<Index>::max();
  bool is_root_ = false;
  bool is_within_tolerance_ = false;
  int confirmations_ = 1;
  int traps_ = 0;  // other fits that might have passed for the best
  std::optional<bool> has_spare_;
};

}  // namespace sparseroot
