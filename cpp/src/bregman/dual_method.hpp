// What the five Bregman methods share: a dual vector that is stepped, and x = soft(dual).
#pragma once

#include "bregman/mirror_map.hpp"
#include "problem/problem.hpp"

namespace sparseroot {

class BregmanMethod : public Method {
 public:
  Status run(Iterate& iterate) override;
  void conclude(Iterate& iterate) override;

  Index default_max_iter() const override {
    return std::max<Index>(10'000, 100 * (problem_.equations() + problem_.unknowns.size));
  }

  Vector dual() const override { return dual_; }

 protected:
  // An empty `dual` starts from x, and otherwise x is set from it.
  BregmanMethod(Problem& problem, Vector lam, Vector dual, Vector& x);

  // Moves the iterate, keeping it finite. A status means that the method can go no further.
  virtual std::optional<Status> step(Iterate& iterate) = 0;

  Problem& problem() const { return problem_; }

  std::optional<double> exact_step(const Vector& x, const Vector& a, double value) const {
    return map_->exact_step(dual_, x, a, value);
  }

  // dual -= t * direction from unknown `first` on, then x and f follow. `in_block` says that these
  // unknowns are the evaluator's latest block. A step out of f's domain is shortened.
  std::optional<Status> move(Iterate& iterate, Index first, VectorIn direction, double t,
                             bool in_block);

 private:
  static constexpr int kMostHalvings = 40;
  static constexpr int kUpdatesBeforeRefresh = 128;
  static constexpr double kLargestResidual = 1e150;  // beyond it, squares overflow

  bool has_arrived(Iterate& iterate, bool is_fresh);
  void update_residual(Iterate& iterate, bool incrementally, bool unchanged);

  Problem& problem_;
  std::unique_ptr<const MirrorMap> map_;
  Vector dual_, previous_dual_, step_;
  Index moved_first_ = 0;
  Index moved_count_ = 0;
  Index updates_ = 0;
  bool moving_ = false;
};

}  // namespace sparseroot
