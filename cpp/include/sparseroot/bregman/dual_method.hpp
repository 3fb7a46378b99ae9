// What the five Bregman methods share: a dual vector that is stepped, and x = soft(dual).
#pragma once

#include "sparseroot/bregman/potential.hpp"
#include "sparseroot/fit/exact_zeros.hpp"

namespace sparseroot {

class BregmanMethod : public Method {
 public:
  Status run(Iterate& iterate) override {
    for (bool is_fresh = true; !has_arrived(iterate, is_fresh); is_fresh = false) {
      const std::optional<Status> ended = step(iterate);
      if (ended == Status::kDiverged) return Status::kDiverged;
      problem_.monitor.report(iterate);
      if (ended) return *ended;
    }
    return Status::kStalled;
  }

  void conclude(Iterate& iterate) override {
    if (!moving_) return;
    dual_.segment(moved_first_, moved_count_) = previous_dual_.head(moved_count_);
    potential_.mirror(dual_, moved_first_, moved_count_, iterate.x);
    moving_ = false;
  }

  Index default_max_iter() const override {
    return std::max<Index>(10'000, 100 * (problem_.equations() + problem_.unknowns.size));
  }

  Vector dual() const override { return dual_; }

 protected:
  // An empty `dual` starts from x, and otherwise x is set from it.
  BregmanMethod(Problem& problem, Vector lam, Vector dual, Vector& x)
      : problem_(problem),
        potential_(problem.unknowns, std::move(lam)),
        dual_(std::move(dual)),
        previous_dual_(x.size()),
        step_(x.size()) {
    if (dual_.size() == 0) {
      dual_ = potential_.dual_of(x);
    } else {
      potential_.mirror(dual_, 0, x.size(), x);
    }
  }

  // Moves the iterate, keeping it finite. A status means that the method can go no further.
  virtual std::optional<Status> step(Iterate& iterate) = 0;

  Problem& problem() const { return problem_; }

  std::optional<double> exact_step(const Vector& x, const Vector& a, double value) const {
    return potential_.exact_step(dual_, x, a, value);
  }

  // dual -= t * direction from unknown `first` on, then x and f follow. `in_block` says that these
  // unknowns are the evaluator's latest block. A step out of f's domain is shortened.
  std::optional<Status> move(Iterate& iterate, Index first, VectorIn direction, double t,
                             bool in_block) {
    moved_first_ = first;
    moved_count_ = direction.size();
    previous_dual_.head(moved_count_) = dual_.segment(first, moved_count_);
    auto step = step_.head(moved_count_);
    step = -iterate.x.segment(first, moved_count_);
    moving_ = true;
    const int tries = problem_.offers().defined_everywhere ? 1 : kMostHalvings;
    for (int attempt = 0; attempt < tries; ++attempt) {
      if (attempt > 0) t *= 0.5;
      dual_.segment(first, moved_count_) = previous_dual_.head(moved_count_) - t * direction;
      if (!dual_.segment(first, moved_count_).allFinite()) continue;
      potential_.mirror(dual_, first, moved_count_, iterate.x);
      if (attempt == 0) step += iterate.x.segment(first, moved_count_);
      update_residual(iterate, in_block && attempt == 0, attempt == 0 && step.isZero(0.0));
      if (safe_norm(iterate.f) < kLargestResidual) {
        moving_ = false;
        return std::nullopt;
      }
    }
    return Status::kDiverged;
  }

 private:
  static constexpr int kMostHalvings = 40;
  static constexpr int kUpdatesBeforeRefresh = 128;
  static constexpr double kLargestResidual = 1e150;  // beyond it, squares overflow

  bool has_arrived(Iterate& iterate, bool is_fresh) {
    Verdict& verdict = problem_.verdict;
    if (!verdict.is_worth_asking(iterate)) return false;
    // Updated residuals drift, so only a fresh one counts.
    if (!is_fresh) problem_.evaluator.residual(iterate.x, iterate.f);
    if (verdict.is_small(iterate, false)) return true;
    if (!verdict.is_by_equation()) return false;
    const Vector limits = Vector::Constant(dual_.size(), verdict.tol() * safe_norm(iterate.x));
    std::optional<Iterate> zeroed = with_exact_zeros(problem_, iterate.x, limits);
    if (!zeroed || !verdict.holds(*zeroed, false)) return false;
    dual_ = (zeroed->x.array() == iterate.x.array()).select(dual_, potential_.dual_of(zeroed->x));
    iterate = std::move(*zeroed);
    return true;
  }

  void update_residual(Iterate& iterate, bool incrementally, bool unchanged) {
    if (unchanged) return;
    if (incrementally && ++updates_ % kUpdatesBeforeRefresh != 0) {
      problem_.evaluator.advance(iterate.x, moved_first_, step_.head(moved_count_), iterate.f);
    } else {
      problem_.evaluator.residual(iterate.x, iterate.f);
    }
  }

  Problem& problem_;
  Potential potential_;
  Vector dual_, previous_dual_, step_;
  Index moved_first_ = 0;
  Index moved_count_ = 0;
  Index updates_ = 0;
  bool moving_ = false;
};

}  // namespace sparseroot
