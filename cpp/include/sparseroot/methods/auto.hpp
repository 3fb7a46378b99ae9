// The default method: a schedule of attempts, cheapest first, that ends when the ledger holds a
// convincing answer or the effort allowed is spent.
//
//   sparse     a greedy search; one dense attempt if m >= n; restarts and message passing
//   literal    for a noise floor, a refit without the weights or the surrogate of the search
//   complete   greedy growth to any root, sparse or not
//   dense      Gauss-Newton on every unknown, from scattered starts
#pragma once

#include <cstdint>

#include "sparseroot/methods/auto/ledger.hpp"
#include "sparseroot/methods/auto/restarts.hpp"
#include "sparseroot/methods/auto/weighting.hpp"
#include "sparseroot/methods/settings.hpp"

namespace sparseroot {

class AutoMethod final : public Method {
 public:
  AutoMethod(Problem& problem, const AutoSettings& settings, const Vector& x)
      : problem_(problem),
        signal_(problem.unknowns.signal),
        most_nonzeros_(settings.sparsity < 0
                           ? signal_
                           : std::min(signal_, settings.sparsity) * problem.unknowns.width(0)),
        objective_(problem),
        solver_(objective_),
        evidence_(problem),
        ledger_(solver_, evidence_, most_nonzeros_),
        attempts_(solver_, evidence_, most_nonzeros_),
        restarts_(problem, attempts_),
        x0_(x),
        answer_(ledger_.is_allowed(x) ? x : Vector::Zero(x.size())) {}

  std::optional<Status> step(Iterate& iterate) override {
    if (phase_ == Phase::kUnstarted) begin(iterate);
    const bool goes_on = search_->advance();
    iterate_from(search_->fit(), iterate);
    if (goes_on) return std::nullopt;
    Attempt next = restarts_.take_over(search_->fit());
    search_ = next ? std::move(next) : review_and_choose(search_->fit());
    if (search_) return std::nullopt;
    iterate_from(answer(), iterate);
    phase_ = Phase::kDone;
    return has_noise_floor() ? Status::kNoiseFloor : Status::kStalled;
  }

  // A start within the tolerance is kept, unless the caller asked for the sparsest such fit.
  bool settled() const override {
    if (phase_ != Phase::kUnstarted) return false;
    return x0_.isZero(0.0) || (!problem_.noise_given && ledger_.is_allowed(x0_));
  }

  void conclude(Iterate& iterate) override {
    objective_.use_surrogate(false);
    problem_.evaluator.expect_linearizations(false);
    if (phase_ != Phase::kDone) iterate.x = answer_;
    if (problem_.unknowns.has_outliers()) objective_.match_outliers(iterate);
  }

  Index default_max_iter() const override { return std::numeric_limits<Index>::max(); }

 private:
  using Attempt = Attempts::Attempt;
  enum class Phase : std::uint8_t { kUnstarted, kSparse, kLiteral, kComplete, kDense, kDone };

  static constexpr double kWorkBudget = 3e9;  // a few seconds of one core
  static constexpr Index kMostSparseAttempts = 1000;

  bool is_determined() const { return problem_.equations() >= signal_; }
  bool is_linear() const { return problem_.kind() == Kind::kLinear; }
  bool may_be_dense() const {
    if (problem_.unknowns.has_outliers() && problem_.equations() <= signal_) return false;
    return most_nonzeros_ + problem_.unknowns.free_count() >= signal_;
  }

  // Reports a fit, and remembers it in case the solve is cut short.
  void iterate_from(const Fit& fit, Iterate& iterate) {
    if (!std::isfinite(fit.cost)) return;
    Iterate reported = objective_.literal(fit);
    const double norm = safe_norm(reported.f);
    if (norm == kInfinity) return;
    iterate = std::move(reported);
    if (norm < answer_norm_ && ledger_.strength() < Evidence::kStrong && !ledger_.root() &&
        ledger_.is_allowed(iterate.x)) {
      answer_ = iterate.x;
      answer_norm_ = norm;
    }
  }

  void begin(const Iterate& iterate) {
    phase_ = Phase::kSparse;
    if (ledger_.is_allowed(x0_)) answer_norm_ = safe_norm(iterate.f);
    objective_.use_surrogate(true);
    problem_.evaluator.expect_linearizations(true);
    const bool all_free = problem_.unknowns.signal_is_free();
    const bool dense_start = problem_.unknowns.nonzeros(x0_, 0, signal_) > 0 &&
                             (problem_.kind() == Kind::kGeneral ||
                              length(problem_.unknowns.support(x0_)) > attempts_.largest());
    if (problem_.kind() != Kind::kGeneral && !(all_free && problem_.unknowns.has_outliers())) {
      balance_equations(objective_, x0_);
    }
    start_ = objective_.is_literal()
                 ? Fit{x0_, problem_.unknowns.support(x0_), iterate.f, objective_.cost(iterate.f)}
                 : objective_.fit_at(x0_);
    set_baseline();
    if (all_free || !problem_.origin_defined) phase_ = Phase::kDense;
    if (may_be_dense() && (phase_ == Phase::kDense || (dense_start && is_determined()))) {
      search_ = dense_attempt();
    } else {
      search_ = sparse_attempt();
    }
  }

  // The fit of the free unknowns alone, which sparse searches start from and are measured against.
  void set_baseline() {
    const bool from_origin = problem_.origin_defined && !x0_.isZero(0.0);
    base_ = from_origin ? objective_.fit_at(Vector::Zero(x0_.size())) : start_;
    if (problem_.unknowns.has_outliers()) flag_wild_equations(objective_, base_);
    evidence_.set_baseline(unexplained_cost(objective_, base_), 0);
    const IndexList free = problem_.unknowns.support(Vector::Zero(x0_.size()));
    if (problem_.unknowns.signal_is_free() || !problem_.origin_defined || free.empty()) return;
    Vector x = base_.x;
    x(free) = x0_(free);
    base_ = objective_.fit_at(std::move(x));
    solver_.refine(base_, {2, 10, 0.9});
    if (!objective_.meets_target(base_)) evidence_.set_baseline(base_.cost, base_.size());
  }

  Attempt review_and_choose(const Fit& outcome) {
    ledger_.review(outcome);
    if (ledger_.root() || ledger_.strength() >= Evidence::kStrong) {
      answer_ = objective_.literal(ledger_.root() ? *ledger_.root() : *ledger_.best()).x;
    }
    if (ledger_.root_is_convincing()) return nullptr;
    if (phase_ == Phase::kSparse) {
      if (wants_first_dense_attempt()) return dense_attempt();
      if (wants_to_deepen()) return restarts_.deepen(*ledger_.best());
      if (wants_sparse_attempt()) return sparse_attempt();
      phase_ = Phase::kLiteral;
      if (Attempt attempt = literal_attempt()) return attempt;
    }
    if (ledger_.root()) return nullptr;
    if (phase_ == Phase::kLiteral) {
      phase_ = Phase::kComplete;
      if (has_noise_floor() && !problem_.noise_given && problem_.equations() != signal_) {
        return nullptr;
      }
      if (wants_completion()) return attempts_.complete(ledger_.best() ? *ledger_.best() : start_);
    }
    phase_ = Phase::kDense;
    if (wants_dense_attempt()) return dense_attempt();
    return literal_attempt();
  }

  Attempt sparse_attempt() {
    const int number = sparse_attempts_++;
    if (number == 0) {
      if (problem_.kind() == Kind::kGeneral && dense_attempts_ == 0) {
        balance_equations(objective_, x0_);
        start_.cost = objective_.cost(start_.f);
        set_baseline();
      }
      return attempts_.greedy(x0_.isZero(0.0) ? base_ : start_);
    }
    return restarts_.next(base_, ledger_.lowest() ? *ledger_.lowest() : start_);
  }

  Attempt dense_attempt() {
    const int number = dense_attempts_++;
    if (number > 0) return attempts_.dense(attempts_.scattered(number % 2 == 0 ? base_ : start_));
    const bool has_lead = sparse_attempts_ > 0 && has_noise_floor();
    return attempts_.dense(has_lead ? *ledger_.best() : start_);
  }

  // Noise on the caller's equations is best fitted in the caller's terms, once.
  Attempt literal_attempt() {
    if (objective_.is_literal() || ledger_.root() || std::exchange(restated_, true)) return nullptr;
    if (ledger_.strength() < Evidence::kWeak) return nullptr;
    Fit fit = *ledger_.best();
    if (!restate_for_noise(solver_, fit)) return nullptr;
    ledger_.forget_fits();
    start_ = objective_.fit_at(x0_);
    set_baseline();
    return attempts_.follow_up(fit);
  }

  bool within_budget(double share = 1.0) const {
    return problem_.context().work() < share * kWorkBudget;
  }

  bool has_noise_floor() const { return ledger_.strength() > Evidence::kWeak; }

  // Small entries of a dense root look like noise to a sparse fit, so the linear model is asked.
  bool wants_first_dense_attempt() {
    if (dense_attempts_ > 0 || !is_determined() || !may_be_dense() || ledger_.root()) return false;
    const Index spare = problem_.equations() - signal_;
    if (ledger_.strength() < Evidence::kStrong || spare < 10) return true;
    Fit wide = *ledger_.best();
    const double variance = wide.cost / real(problem_.equations() - wide.size());
    const auto outliers = wide.support.begin() + count_below(wide.support, signal_);
    IndexList columns = index_range(signal_);
    columns.insert(columns.end(), outliers, wide.support.end());
    wide.support = columns;
    if (solver_.predicted_cost(wide) < 0.3 * variance * real(spare)) return true;
    ++dense_attempts_;
    return false;
  }

  bool wants_to_deepen() const {
    return !is_determined() && ledger_.root() == nullptr &&
           ledger_.strength() > Evidence::kStrong && restarts_.has_yet_to_deepen(*ledger_.best());
  }

  bool wants_sparse_attempt() const {
    const bool square_function = problem_.kind() == Kind::kGeneral && is_determined();
    if (ledger_.root() != nullptr && square_function) return false;
    if (sparse_attempts_ == 0) return true;
    const bool solved_globally =
        is_linear() && is_determined() && dense_attempts_ > 0 && !problem_.unknowns.has_outliers();
    if (solved_globally && sparse_attempts_ > 1) return false;
    if (ledger_.strength() > Evidence::kStrong && is_determined()) return false;
    if (!ledger_.root() && ledger_.strength() > Evidence::kStrong && ledger_.confirmations() >= 2)
      return false;
    if (sparse_attempts_ == 1) return true;
    const bool is_open = !is_determined() && ledger_.strength() < Evidence::kStrong;
    if (is_open && restarts_.has_yet_to_pass_messages()) return true;
    if (ledger_.root()) return sparse_attempts_ < 8 && within_budget(0.25);
    if (has_noise_floor() && ledger_.confirmations() >= 8) return false;
    const Index most = square_function ? 4 : std::min(kMostSparseAttempts, 4 * signal_);
    return sparse_attempts_ < most && within_budget(is_determined() ? 0.2 : 1.0);
  }

  bool wants_completion() const {
    if (!may_be_dense() || problem_.unknowns.has_outliers()) return false;
    return !is_determined() || (problem_.noise_given && has_noise_floor());
  }

  bool wants_dense_attempt() const {
    constexpr int kMost = 40;
    if (!may_be_dense()) return false;
    if (dense_attempts_ == 0) return true;
    if (is_linear()) return false;
    if (ledger_.strength() > Evidence::kStrong && problem_.equations() != signal_ &&
        (ledger_.confirmations() >= 2 || sparse_attempts_ > 0 || problem_.unknowns.has_outliers() ||
         !within_budget(0.02))) {
      return false;
    }
    return dense_attempts_ < kMost && within_budget(is_determined() ? 0.5 : 1.25);
  }

  // With few equations, or none to spare, the criterion says nothing and the lowest cost wins.
  const Fit& answer() const {
    if (ledger_.root()) return *ledger_.root();
    if (!ledger_.best() || !ledger_.lowest()) return ledger_.is_allowed(x0_) ? start_ : base_;
    const bool judged =
        problem_.equations() >= 10 && sparse_attempts_ > 0 && problem_.kind() != Kind::kGeneral;
    return judged || has_noise_floor() ? *ledger_.best() : *ledger_.lowest();
  }

  Problem& problem_;
  Index signal_;
  Index most_nonzeros_;
  Objective objective_;
  GaussNewton solver_;
  Evidence evidence_;
  Ledger ledger_;
  Attempts attempts_;
  Restarts restarts_;
  Vector x0_;
  Fit start_, base_;
  Attempt search_;
  Phase phase_ = Phase::kUnstarted;
  int sparse_attempts_ = 0;
  int dense_attempts_ = 0;
  bool restated_ = false;
  Vector answer_;  // what to return if the solve is cut short
  double answer_norm_ = kInfinity;
};

}  // namespace sparseroot
