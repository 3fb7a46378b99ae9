// The best outcomes of Auto's attempts: the sparsest root, and the best-supported fit short of one.
#pragma once

#include <array>
#include <optional>

#include "sparseroot/support/support.hpp"

namespace sparseroot {

class Ledger {
 public:
  Ledger(GaussNewton& solver, const Evidence& evidence)
      : solver_(solver),
        objective_(solver.objective()),
        problem_(objective_.problem()),
        trail_(objective_.trail()),
        evidence_(evidence) {}

  // Each is null until there is one.
  const Fit* root() const { return root_ ? &*root_ : nullptr; }
  const Fit* best() const { return best_ ? &*best_ : nullptr; }
  const Fit* lowest() const { return lowest_ ? &*lowest_ : nullptr; }
  double strength() const { return best_ ? evidence_.strength(*best_) : 0.0; }
  // How many attempts ended at the best fit, or at the root.
  int confirmations() const { return root_ ? root_confirmations_ : best_confirmations_; }

  bool has_exact_root() const { return root_ && is_exact(*root_); }

  // Almost surely, no other support of fewer columns than equations holds an exact root.
  bool root_is_convincing() const {
    if (!root_) return false;
    if (problem_.unknowns.chosen_groups(root_->x) <= 1) return true;
    if (!is_exact(*root_)) return evidence_.strength(*root_) > 0.5 * Evidence::kStrong;
    return root_->size() <= scaled(problem_.informative_equations, 0.8) ||
           problem_.informative_equations > problem_.unknowns.signal;
  }

  // Costs under an earlier objective cannot be compared with those to come.
  void forget_fits() {
    best_.reset();
    lowest_.reset();
    best_confirmations_ = 0;
  }

  void forget_root() { root_.reset(); }

  // Takes another plan's fit as it is.
  void adopt(Fit fit) { record_fit(std::move(fit)); }

  // Carries the best outcomes over to a changed objective.
  void review_again() {
    const std::array<std::optional<Fit>, 2> kept{std::exchange(root_, std::nullopt), best_};
    forget_fits();
    for (const std::optional<Fit>& fit : kept) {
      if (!fit) continue;
      Fit restated = objective_.fit_at(fit->x);
      solver_.refine(restated, {2, 20, 0.9});
      review(std::move(restated));
    }
  }

  // Finishes a search's outcome and keeps it if it is the best so far.
  void review(Fit fit) {
    if (fit.cost == kInfinity) return;
    if (!objective_.meets_target(fit) && evidence_.strength(fit) > Evidence::kWeak) {
      solver_.refine(fit, {1, 60, 0.999});
    }
    if (objective_.meets_target(fit) || objective_.holds(fit)) polish_and_thin(fit);
    enforce_bound(fit);
    if (fit.cost == kInfinity || !problem_.verdict.outliers_are_few(fit.x)) return;
    if (!objective_.holds(fit)) {
      if (!lowest_ || fit.cost < lowest_->cost) lowest_ = fit;
      choose_support(fit);
      if (objective_.meets_target(fit)) polish_and_thin(fit);
    }
    if (objective_.holds(fit)) {
      record_root(std::move(fit));
    } else {
      record_fit(std::move(fit));
    }
    if (root_ || strength() >= Evidence::kStrong) {
      trail_.choose(objective_.literal(root_ ? *root_ : *best_).x);
    }
  }

 private:
  static constexpr int kMostExchanges = 8;

  bool is_exact(const Fit& fit) const { return fit.cost <= 1e-16 * evidence_.baseline(); }

  // The target restated as a cost, by the proportion that holds at this fit.
  double cost_at_target(const Fit& fit) const {
    const double target = problem_.verdict.target(fit.x);
    const double least = problem_.verdict.is_by_equation() ? objective_.small_cost() : 0.0;
    if (objective_.is_literal()) return std::max(least, square(target));
    const double norm = objective_.literal_norm(fit);
    return std::max(least, norm > 0.0 ? fit.cost * square(target / norm) : 0.0);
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
    if (is_exact(fit)) return;
    if (problem_.verdict.has_sigma()) return choose_by_sigma(fit);
    // Within a loose target the first support found is seldom the sparsest.
    for (int exchange = 0; exchange < kMostExchanges; ++exchange) {
      Fit other = fit;
      if (!widen(other) || !objective_.meets_target(other)) return;
      thin(solver_, other, cost_at_target(other));
      if (std::pair(other.size(), other.cost) >= std::pair(fit.size(), 0.999 * fit.cost)) return;
      fit = std::move(other);
    }
  }

  // Sigma makes the cost a chi-squared, unless the search has weighed or restated the equations.
  double sigma_criterion(Index size, double cost) const {
    if (!objective_.is_literal()) return evidence_.criterion(size, cost);
    // Each further member of a group takes up noise of its own.
    const double further = real(size) * (1.0 - 1.0 / real(problem_.unknowns.usual_width()));
    return cost + evidence_.price(size) + 2.0 * further;
  }

  // The test of success has room to spare, which must not cost entries that stand clear of the
  // noise.
  void choose_by_sigma(Fit& fit) {
    const auto criterion = [this](Index size, double cost) { return sigma_criterion(size, cost); };
    for (int exchange = 0; exchange < kMostExchanges; ++exchange) {
      Fit other = fit;
      if (!widen(other)) return;
      select(solver_, criterion, other);
      const double gain = criterion(fit.size(), fit.cost) - criterion(other.size(), other.cost);
      if (!(gain > 0.1) || !objective_.meets_target(other) || !trail_.is_allowed(other.x)) return;
      fit = std::move(other);
    }
  }

  bool widen(Fit& fit) {
    const Index room = scaled(problem_.informative_equations, 0.75) - fit.size();
    if (grow(objective_, fit, std::min(room, 3 + fit.size() / 4)) == 0) return false;
    solver_.refine(fit, {2, 20, 0.9});
    return true;
  }

  void enforce_bound(Fit& fit) {
    while (!trail_.is_allowed(fit.x) && fit.cost < kInfinity) {
      const Index excess = problem_.unknowns.chosen_groups(fit.x) - trail_.most_groups();
      const auto too_large = [excess, removed = Index{0}](const Elimination& /*e*/) mutable {
        return removed++ < excess;
      };
      if (!shrink_while(solver_, fit, kToConvergence, too_large)) fit.cost = kInfinity;
    }
  }

  // Stepwise selection, which is worth its cost only for a fit that could be the best.
  void choose_support(Fit& fit) {
    const auto criterion = [this](Index size, double cost) {
      return evidence_.criterion(size, cost);
    };
    select(solver_, criterion, fit);
    if (evidence_.strength(fit) < std::max(Evidence::kWeak, 0.7 * strength())) return;
    for (int exchange = 0; exchange < kMostExchanges; ++exchange) {
      Fit other = fit;
      if (!widen(other)) break;
      if (!objective_.meets_target(other)) select(solver_, criterion, other);
      enforce_bound(other);
      if (!problem_.verdict.outliers_are_few(other.x)) break;
      const bool found = objective_.meets_target(other);
      if (!found && evidence_.criterion(other) > evidence_.criterion(fit) - 0.1) break;
      fit = std::move(other);
      if (found) return;
    }
    solver_.refine(fit, kToConvergence);
  }

  void record_root(Fit fit) {
    const bool is_like = root_ && root_->size() == fit.size();
    if (is_like) ++root_confirmations_;
    if (root_ && !is_better_root(fit)) return;
    root_ = std::move(fit);
    if (!is_like) root_confirmations_ = 1;
  }

  bool is_better_root(const Fit& fit) const {
    if (is_exact(*root_)) return fit.size() < root_->size();
    if (!problem_.verdict.has_sigma()) {
      return std::pair(fit.size(), fit.cost) < std::pair(root_->size(), root_->cost);
    }
    return sigma_criterion(fit.size(), fit.cost) < sigma_criterion(root_->size(), root_->cost);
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
  Trail& trail_;
  const Evidence& evidence_;
  std::optional<Fit> root_, best_, lowest_;
  int root_confirmations_ = 0;
  int best_confirmations_ = 0;
};

}  // namespace sparseroot
