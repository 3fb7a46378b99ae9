// SCBNB, for a sparse root of f(x) = 0, from "On a stochastic column-block Bregman method for
// nonlinear systems" by Bao, Jiang, Xing and Li. It is mirror descent on |f|^2 / 2 under the
// potential lam |x|_1 + |x|^2 / 2 (bregman/potential.hpp).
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

#include "bregman/dual_method.hpp"

namespace sparseroot {

class ColumnBlockMethod final : public BregmanMethod {
 public:
  ColumnBlockMethod(Problem& problem, const ColumnBlockSettings& settings, Vector lam, Vector dual,
                    Vector& x);

 private:
  std::optional<Status> step(Iterate& iterate) override;
  Index next_block();
  static Index chosen_block_size(const Problem& problem, const ColumnBlockSettings& settings);
  static IndexList block_starts(const Problem& problem, const ColumnBlockSettings& settings);

  // Overshooting saves iterations with small blocks, and costs accuracy with one large block.
  static double default_delta(const Problem& problem) {
    return problem.offers().cached_blocks ? 1.3 : 1.0;
  }

  std::optional<Status> skip(Index number);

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
