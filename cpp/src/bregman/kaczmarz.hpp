// The nonlinear Bregman-Kaczmarz methods NBK, rNBK, MRNBK and rMRNBK, for a sparse root of f(x) = 0
// under the potential lam |x|_1 + |x|^2 / 2 (bregman/potential.hpp). Each step chooses one equation
// i, with gradient a at x, and moves towards the zeros of its linearisation by soft thresholding:
//   dual -= t a,   x+ = soft(dual, lam)
//   exact (NBK, MRNBK):      t solves f_i + a' (x+ - x) = 0, which is the Bregman projection
//   relaxed (rNBK, rMRNBK):  t = gamma f_i / |a|^2.
// MRNBK and rMRNBK take the equation with the largest |f_i|. The others draw it in proportion to
// f_i^2, uniformly, or with given probabilities. Where no exact t exists, the relaxed one is used.
//
// There are two safeguards. If f is an entrywise response to a linear map, the tangent of a flat
// response leads far past the reading. So where the linearisation's zeros are over twice as far
// away as those of the equation itself, the step aims at the latter. And a step that leaves the
// domain of f is halved (bregman/dual_method.hpp).
#pragma once

#include <cstdint>

#include "bregman/dual_method.hpp"

namespace sparseroot {

class KaczmarzMethod final : public BregmanMethod {
 public:
  KaczmarzMethod(Problem& problem, const KaczmarzSettings& settings, Vector lam, Vector dual,
                 Vector& x);

 private:
  std::optional<Status> step(Iterate& iterate) override;
  void keep_from_overshooting(const Vector& x, Index row, double& size, double& distance);
  Index choose_row(const Vector& f);
  std::optional<Status> skip();

  RowChoice choice_;
  bool exact_;
  double gamma_;
  Vector cumulative_, gradient_, row_;
  Cells cells_;
  Index skipped_ = 0;
};

}  // namespace sparseroot
