// The best outcomes of Auto's attempts: the sparsest root, and the best-supported fit short of one.
#pragma once

#include <optional>

#include "sparseroot/methods/auto/support.hpp"

namespace sparseroot {

class Ledger {
 public:
  // `most_nonzeros` bounds the signal's unknowns that are not free.
  Ledger(GaussNewton& solver, const Evidence& evidence, Index most_nonzeros)
      : solver_(solver),
        objective_(solver.objective()),
        problem_(objective_.problem()),
        evidence_(evidence),
        most_nonzeros_(most_nonzeros) {}

  // Each is null until there is one.
  const Fit* root() const { return root_ ? &*root_ : nullptr; }
  const Fit* best() const { return best_ ? &*best_ : nullptr; }
  const Fit* lowest() const { return lowest_ ? &*lowest_ : nullptr; }
  double strength() const { return best_ ? evidence_.strength(*best_) : 0.0; }
  // How many attempts ended at the best fit, or at the root.
  int confirmations() const { return root_ ? root_confirmations_ : best_confirmations_; }

  bool is_allowed(const Vector& x) const { return nonzeros(x) <= most_nonzeros_; }

  // Almost surely, no other support of fewer columns than equations holds an exact root.
  bool root_is_convincing() const {
    if (!root_) return false;
    if (nonzeros(root_->x) <= problem_.unknowns.width(0)) return true;
    if (!is_exact(*root_)) return evidence_.strength(*root_) > 0.5 * Evidence::kStrong;
    return root_->size() <= scaled(problem_.equations(), 0.8) ||
           problem_.equations() > problem_.unknowns.signal;
  }

  // Costs under an earlier objective cannot be compared with those to come.
  void forget_fits() {
    best_.reset();
    lowest_.reset();
    best_confirmations_ = 0;
  }

  void review(Fit fit) {
    if (fit.cost == kInfinity) return;
    if (!objective_.meets_target(fit) && evidence_.strength(fit) > Evidence::kWeak) {
      solver_.refine(fit, {1, 60, 0.999});
    }
    if (objective_.meets_target(fit)) polish_and_thin(fit);
    enforce_bound(fit);
    if (fit.cost == kInfinity || !problem_.outliers_are_few(fit.x)) return;
    if (!objective_.meets_target(fit)) {
      if (!lowest_ || fit.cost < lowest_->cost) lowest_ = fit;
      if (!problem_.unknowns.signal_is_free()) choose_support(fit);
      if (objective_.meets_target(fit)) polish_and_thin(fit);
    }
    if (objective_.meets_target(fit)) {
      record_root(std::move(fit));
    } else {
      record_fit(std::move(fit));
    }
  }

 private:
  static constexpr int kMostExchanges = 8;

  Index nonzeros(const Vector& x) const {
    const IndexList support = problem_.unknowns.support(x);
    return count_below(support, problem_.unknowns.signal) - problem_.unknowns.free_count();
  }

  bool is_exact(const Fit& fit) const { return fit.cost <= 1e-16 * evidence_.baseline(); }

  // The target restated as a cost, by the proportion that holds at this fit.
  double cost_at_target(const Fit& fit) const {
    if (objective_.is_literal()) return square(problem_.target);
    const double norm = objective_.literal_norm(fit);
    return norm > 0.0 ? fit.cost * square(problem_.target / norm) : 0.0;
  }

  // Under weights, a lower cost can mean a higher norm; such a refit is not taken.
  void polish(Fit& fit) {
    Fit polished = fit;
    solver_.refine(polished, kToConvergence);
    if (objective_.meets_target(polished)) fit = std::move(polished);
  }

  void polish_and_thin(Fit& fit) {
    const double allowed = cost_at_target(fit);
    polish(fit);
    thin(solver_, fit, std::max(allowed, cost_at_target(fit)));
    if (is_exact(fit) || problem_.unknowns.signal_is_free()) return;
    // Within a loose target the first support found is seldom the sparsest.
    for (int exchange = 0; exchange < kMostExchanges; ++exchange) {
      Fit other = fit;
      if (!widen(other) || !objective_.meets_target(other)) return;
      thin(solver_, other, cost_at_target(other));
      if (std::pair(other.size(), other.cost) >= std::pair(fit.size(), 0.999 * fit.cost)) return;
      fit = std::move(other);
    }
  }

  bool widen(Fit& fit) {
    const Index room = scaled(problem_.equations(), 0.75) - fit.size();
    if (grow(objective_, fit, std::min(room, 3 + fit.size() / 4)) == 0) return false;
    solver_.refine(fit, {2, 20, 0.9});
    return true;
  }

  void enforce_bound(Fit& fit) {
    for (Index excess = nonzeros(fit.x) - most_nonzeros_; excess > 0 && fit.cost < kInfinity;
         excess = nonzeros(fit.x) - most_nonzeros_) {
      const Index size = fit.size() - excess;
      const auto too_large = [size](const Elimination& e) { return e.size() > size; };
      if (!shrink_while(solver_, fit, kToConvergence, too_large)) fit.cost = kInfinity;
    }
  }

  // Stepwise selection, which is worth its cost only for a fit that could be the best.
  void choose_support(Fit& fit) {
    select(solver_, evidence_, fit);
    if (evidence_.strength(fit) < std::max(Evidence::kWeak, 0.7 * strength())) return;
    for (int exchange = 0; exchange < kMostExchanges; ++exchange) {
      Fit other = fit;
      if (!widen(other)) break;
      if (!objective_.meets_target(other)) select(solver_, evidence_, other);
      enforce_bound(other);
      if (!problem_.outliers_are_few(other.x)) break;
      const bool found = objective_.meets_target(other);
      if (!found && evidence_.criterion(other) > evidence_.criterion(fit) - 0.1) break;
      fit = std::move(other);
      if (found) return;
    }
    solver_.refine(fit, kToConvergence);
  }

  void record_root(Fit fit) {
    if (root_ && root_->size() == fit.size()) ++root_confirmations_;
    if (root_ && root_->size() <= fit.size()) return;
    root_ = std::move(fit);
    root_confirmations_ = 1;
  }

  void record_fit(Fit fit) {
    const double gain = best_ ? evidence_.criterion(*best_) - evidence_.criterion(fit) : kInfinity;
    if (std::abs(gain) < 1.0) {
      ++best_confirmations_;
    } else if (gain > 0.0) {
      best_confirmations_ = 1;
    }
    if (gain > 0.0) best_ = std::move(fit);
  }

  GaussNewton& solver_;
  Objective& objective_;
  Problem& problem_;
  const Evidence& evidence_;
  Index most_nonzeros_;
  std::optional<Fit> root_, best_, lowest_;
  int root_confirmations_ = 0;
  int best_confirmations_ = 0;
};

}  // namespace sparseroot
