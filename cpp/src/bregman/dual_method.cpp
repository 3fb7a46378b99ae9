#include "bregman/dual_method.hpp"

#include "bregman/potential.hpp"
#include "fit/exact_zeros.hpp"

namespace sparseroot {

Status BregmanMethod::run(Iterate& iterate) {
  for (bool is_fresh = true; !has_arrived(iterate, is_fresh); is_fresh = false) {
    const std::optional<Status> ended = step(iterate);
    if (ended == Status::kDiverged) return Status::kDiverged;
    problem_.monitor.report(iterate);
    if (ended) return *ended;
  }
  return Status::kStalled;
}

void BregmanMethod::conclude(Iterate& iterate) {
  if (!moving_) return;
  dual_.segment(moved_first_, moved_count_) = previous_dual_.head(moved_count_);
  map_->mirror(dual_, moved_first_, moved_count_, iterate.x);
  moving_ = false;
}

BregmanMethod::BregmanMethod(Problem& problem, Vector lam, Vector dual, Vector& x)
    : problem_(problem),
      map_(std::make_unique<Potential>(problem.unknowns, std::move(lam))),
      dual_(std::move(dual)),
      previous_dual_(x.size()),
      step_(x.size()) {
  if (dual_.size() == 0) {
    dual_ = map_->dual_of(x);
  } else {
    map_->mirror(dual_, 0, x.size(), x);
  }
}

std::optional<Status> BregmanMethod::move(Iterate& iterate, Index first, VectorIn direction,
                                          double t, bool in_block) {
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
    map_->mirror(dual_, first, moved_count_, iterate.x);
    if (attempt == 0) step += iterate.x.segment(first, moved_count_);
    update_residual(iterate, in_block && attempt == 0, attempt == 0 && step.isZero(0.0));
    if (safe_norm(iterate.f) < kLargestResidual) {
      moving_ = false;
      return std::nullopt;
    }
  }
  return Status::kDiverged;
}

bool BregmanMethod::has_arrived(Iterate& iterate, bool is_fresh) {
  Verdict& verdict = problem_.verdict;
  if (!verdict.is_worth_asking(iterate)) return false;
  // Updated residuals drift, so only a fresh one counts.
  if (!is_fresh) problem_.evaluator.residual(iterate.x, iterate.f);
  if (verdict.is_small(iterate, false)) return true;
  if (!verdict.is_by_equation()) return false;
  const Vector limits = Vector::Constant(dual_.size(), verdict.tol() * safe_norm(iterate.x));
  std::optional<Iterate> zeroed = with_exact_zeros(problem_, iterate.x, limits);
  if (!zeroed || !verdict.holds(*zeroed, false)) return false;
  dual_ = (zeroed->x.array() == iterate.x.array()).select(dual_, map_->dual_of(zeroed->x));
  iterate = std::move(*zeroed);
  return true;
}

void BregmanMethod::update_residual(Iterate& iterate, bool incrementally, bool unchanged) {
  if (unchanged) return;
  if (incrementally && ++updates_ % kUpdatesBeforeRefresh != 0) {
    problem_.evaluator.advance(iterate.x, moved_first_, step_.head(moved_count_), iterate.f);
  } else {
    problem_.evaluator.residual(iterate.x, iterate.f);
  }
}

}  // namespace sparseroot
