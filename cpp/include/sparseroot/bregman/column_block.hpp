// SCBNB, the stochastic column-block nonlinear Bregman method, for a sparse root of f(x) = 0. It is
// mirror descent on |f|^2 / 2 under the potential lam |x|_1 + |x|^2 / 2 (bregman/potential.hpp).
// Each step draws one block B of columns of the Jacobian J, and moves only its unknowns:
//   g = J_B' f,   dual_B -= delta gamma (|g|^2 / |J_B g|^2) g,   x_B = soft(dual_B, lam),
// where soft is soft thresholding. The quotient is the exact line search along g in the linear
// model, and delta gamma relaxes it.
//
// Blocks are contiguous, and are drawn uniformly as published. As an option, each sweep instead
// visits every block once in a random order. Blocks are stretched to hold whole groups, and the
// thresholding respects groups, bounds and free unknowns. A step that leaves the domain of f is
// halved (bregman/dual_method.hpp). A block without a gradient is skipped, and the method has
// stalled once every block has been skipped at the same x.
#pragma once

#include "sparseroot/bregman/dual_method.hpp"
#include "sparseroot/core/settings.hpp"

namespace sparseroot {

class ColumnBlockMethod final : public BregmanMethod {
 public:
  ColumnBlockMethod(Problem& problem, const ColumnBlockSettings& settings, Vector lam, Vector dual,
                    Vector& x)
      : BregmanMethod(problem, std::move(lam), std::move(dual), x),
        starts_(block_starts(problem, settings)),
        relaxation_(settings.gamma *
                    (settings.delta > 0 ? settings.delta : default_delta(problem))),
        gradient_(x.size()),
        image_(problem.equations()),
        flat_since_(length(starts_) - 1, -1),
        sweep_(index_range(settings.shuffles ? length(flat_since_) : 0)) {
    bool even = true;
    for (Index b = 1; b < length(starts_); ++b) {
      even = even && starts_[b] == std::min(b * starts_[1], x.size());
    }
    if (even) problem.evaluator.expect_blocks(starts_[1]);
  }

 private:
  // g = J_B' f; dual_B -= delta gamma |g|^2 / |J_B g|^2 g
  std::optional<Status> step(Iterate& iterate) override {
    const Index number = next_block();
    const Index first = starts_[number];
    auto gradient = gradient_.head(starts_[number + 1] - first);
    Jacobian& block = problem().evaluator.block(iterate.x, first, gradient.size());
    block.multiply_transposed(iterate.f, gradient);
    const double size = safe_norm(gradient);
    if (size == kInfinity) return Status::kDiverged;
    if (size == 0.0) return skip(number);
    gradient /= size;
    block.multiply(gradient, image_);
    const double gain = safe_norm(image_);
    if (gain == 0.0) return skip(number);
    ++moves_;
    flat_blocks_ = 0;
    return move(iterate, first, gradient, relaxation_ * (size / gain) / gain, true);
  }

  // A sweep is shuffled as it goes (Fisher and Yates).
  Index next_block() {
    if (sweep_.empty()) return problem().random.below(length(flat_since_));
    if (unvisited_ == 0) unvisited_ = length(sweep_);
    const Index drawn = problem().random.below(unvisited_--);
    std::swap(sweep_[drawn], sweep_[unvisited_]);
    return sweep_[unvisited_];
  }

  // On a linear system whose columns share a direction, as nonnegative ones do, each small block
  // spends its step on that direction. One block of all the columns does not.
  static Index chosen_block_size(const Problem& problem, const ColumnBlockSettings& settings) {
    const Index width = problem.unknowns.paired > 0 ? 2 : 1;
    const Index unknowns = problem.unknowns.size;
    if (settings.block_size > 0) return width * std::min(unknowns, settings.block_size);
    if (!problem.offers().cached_blocks) return unknowns;
    return ceil_div(unknowns, ceil_div(unknowns, 32));
  }

  // Where each block starts, then the end. A block is stretched to hold whole groups.
  static IndexList block_starts(const Problem& problem, const ColumnBlockSettings& settings) {
    const Index size = chosen_block_size(problem, settings);
    IndexList starts{0};
    problem.unknowns.each_group([&](Index j, Index /*width*/) {
      if (j >= starts.back() + size) starts.push_back(j);
    });
    starts.push_back(problem.unknowns.size);
    return starts;
  }

  // Overshooting saves iterations with small blocks, and costs accuracy with one large block.
  static double default_delta(const Problem& problem) {
    return problem.offers().cached_blocks ? 1.3 : 1.0;
  }

  std::optional<Status> skip(Index number) {
    if (std::exchange(flat_since_[number], moves_) != moves_) ++flat_blocks_;
    if (flat_blocks_ == length(flat_since_)) return Status::kStalled;
    return std::nullopt;
  }

  IndexList starts_;
  double relaxation_;
  Vector gradient_, image_;
  IndexList flat_since_;  // the move after which each block last had no gradient
  IndexList sweep_;       // empty for uniform draws
  Index unvisited_ = 0;
  Index flat_blocks_ = 0;
  Index moves_ = 0;
};

}  // namespace sparseroot
