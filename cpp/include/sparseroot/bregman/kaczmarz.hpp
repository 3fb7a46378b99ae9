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

#include "sparseroot/bregman/dual_method.hpp"
#include "sparseroot/core/settings.hpp"

namespace sparseroot {

class KaczmarzMethod final : public BregmanMethod {
 public:
  KaczmarzMethod(Problem& problem, const KaczmarzSettings& settings, Vector lam, Vector dual,
                 Vector& x)
      : BregmanMethod(problem, std::move(lam), std::move(dual), x),
        choice_(settings.choice),
        exact_(settings.exact),
        gamma_(settings.gamma),
        cumulative_(problem.equations()),
        gradient_(x.size()) {
    Channel* channel = problem.evaluator.channel();
    if (channel != nullptr && channel->inequalities() == 0 && !problem.unknowns.has_outliers()) {
      cells_ = channel->cells(Vector::Zero(problem.equations()));
      row_.resize(x.size());
    }
    if (choice_ == RowChoice::kByProbability) {
      const Vector& given = settings.probabilities;
      std::partial_sum(given.begin(), given.end(), cumulative_.begin());
    }
  }

 private:
  std::optional<Status> step(Iterate& iterate) override {
    const Index row = choose_row(iterate.f);
    if (iterate.f[row] == 0.0) return skip();
    problem().evaluator.gradient(iterate.x, row, gradient_);
    double size = safe_norm(gradient_);
    if (size == kInfinity) return Status::kDiverged;
    double distance = iterate.f[row] / size;
    if (cells_.lower.size() > 0) keep_from_overshooting(iterate.x, row, size, distance);
    if (size == 0.0) return skip();
    skipped_ = 0;
    gradient_ /= size;
    const auto exact = exact_ ? exact_step(iterate.x, gradient_, distance) : std::nullopt;
    return move(iterate, 0, gradient_, exact.value_or(gamma_ * distance), false);
  }

  // Where a response is flat its tangent leads far past the reading, and the tangential cone
  // condition fails. The step then goes to where the equation itself holds.
  void keep_from_overshooting(const Vector& x, Index row, double& size, double& distance) {
    problem().evaluator.linear_map()->gradient(x, row, row_);
    const double z = row_.dot(x);
    const double length = safe_norm(row_);
    const double needed = (z - std::clamp(z, cells_.lower[row], cells_.upper[row])) / length;
    if (!std::isfinite(needed) || std::abs(distance) <= 2.0 * std::abs(needed)) return;
    gradient_ = row_;
    size = length;
    distance = needed;
  }

  Index choose_row(const Vector& f) {
    if (choice_ == RowChoice::kUniform) return problem().random.below(f.size());
    if (choice_ == RowChoice::kLargestResidual) {
      Index row = 0;
      f.cwiseAbs().maxCoeff(&row);
      return row;
    }
    if (choice_ == RowChoice::kByResidual) {
      const double unit = 1.0 / std::max(f.cwiseAbs().maxCoeff(), 1e-300);
      double sum = 0.0;
      for (Index i = 0; i < f.size(); ++i) cumulative_[i] = sum += square(unit * f[i]);
    }
    const double drawn = problem().random.uniform() * cumulative_[f.size() - 1];
    return std::upper_bound(cumulative_.begin(), cumulative_.end() - 1, drawn) -
           cumulative_.begin();
  }

  // Nothing moved, so the largest residual would be chosen again; a random choice gets many tries.
  std::optional<Status> skip() {
    const Index patience = choice_ == RowChoice::kLargestResidual ? 0 : 30 * cumulative_.size();
    if (++skipped_ > patience) return Status::kStalled;
    return std::nullopt;
  }

  RowChoice choice_;
  bool exact_;
  double gamma_;
  Vector cumulative_, gradient_, row_;
  Cells cells_;
  Index skipped_ = 0;
};

}  // namespace sparseroot
