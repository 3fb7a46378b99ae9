// Orthogonal message passing, for a large operator with an exactly sparse root. It needs no column
// and no column's length, and gives up within a few products on any other problem.
#pragma once

#include "sparseroot/linalg/krylov_solvers.hpp"
#include "sparseroot/search/weighting.hpp"

namespace sparseroot {

inline bool suits_pursuit(const Problem& problem, const Iterate& start) {
  return start.x.isZero(0.0) && !problem.is_determined() && !problem.verdict.noise_given() &&
         !problem.unknowns.has_outliers() && gives_only_products(problem);
}

class ProductPursuit {
 public:
  // `origin` is x = 0 with its residual.
  ProductPursuit(Problem& problem, Trail& trail, const Iterate& origin)
      : objective_(problem, trail),
        problem_(problem),
        unknowns_(problem.unknowns),
        message_(origin),
        blurred_(unknowns_.size),
        rarity_(0.5 + std::log(real(unknowns_.size) / real(problem.informative_equations))) {}

  // True if the trail has been given a root.
  bool run() {
    if (!converge()) return false;
    Fit fit = objective_.fit_at(clear_part());
    if (fit.support.empty() || fit.size() > scaled(problem_.informative_equations, 0.7)) {
      return false;
    }
    const bool is_regular = polish(fit);
    if (!objective_.holds(fit) || !objective_.trail().is_allowed(fit.x)) return false;
    if (is_regular) problem_.independent_columns = fit.support;
    objective_.trail().choose(fit.x);
    objective_.report(fit);
    return true;
  }

 private:
  static constexpr int kMostSteps = 150;
  static constexpr double kLeastProgress = 0.7;  // of the cost, in two steps

  bool converge() {
    Jacobian& jacobian = problem_.evaluator.screen(message_.x);
    jacobian.multiply_transposed(generic_direction(problem_.equations()).cwiseSign(), blurred_);
    column_square_ = blurred_.squaredNorm() / real(unknowns_.size);
    double cost = objective_.cost(message_.f);
    const double enough = 1e-20 * cost;
    double last = kInfinity;
    for (int step = 0; step < kMostSteps && column_square_ > 0.0; ++step) {
      observe(jacobian, cost);
      if (cost <= enough) return true;
      if (!threshold()) return false;
      jacobian.multiply(message_.x, message_.f);
      message_.f += at_origin_;
      const double earlier = std::exchange(last, std::exchange(cost, objective_.cost(message_.f)));
      if (!(cost < kLeastProgress * earlier)) return false;
    }
    return false;
  }

  // A gradient step, which leaves the solution plus noise of one variance in every entry.
  void observe(Jacobian& jacobian, double cost) {
    jacobian.multiply_transposed(message_.f / column_square_, blurred_);
    const double moved = blurred_.squaredNorm();
    variance_ = std::max(moved - cost / column_square_, 0.1 * moved) / real(unknowns_.size);
    blurred_ = message_.x - blurred_;
  }

  // The garrote, less its mean slope, so that the next step's noise is again independent.
  bool threshold() {
    double slopes = 0.0;
    Vector& x = message_.x;
    x.setZero();
    unknowns_.each_group([&](Index j, Index width) {
      const double w = real(width);
      const double cut = unknowns_.free[j] ? 0.0 : variance_ * (w + 2.0 * rarity_ + chance(w));
      const double size = squared_size(j, width);
      if (!(size > cut)) return;
      x.segment(j, width) = (1.0 - cut / size) * blurred_.segment(j, width);
      slopes += w - (w - 2.0) * cut / size;
    });
    const double slope = slopes / real(unknowns_.size);
    x = (x - slope * blurred_) / (1.0 - slope);
    return slopes > 0.0 && slopes < real(problem_.informative_equations) && x.allFinite();
  }

  double chance(double width) const { return 2.0 * std::sqrt(width * rarity_); }

  double squared_size(Index j, Index width) const {
    return width == 1 ? square(blurred_[j]) : blurred_.segment(j, width).squaredNorm();
  }

  Vector clear_part() const {
    Vector x = Vector::Zero(unknowns_.size);
    unknowns_.each_group([&](Index j, Index width) {
      if (unknowns_.free[j] || squared_size(j, width) > 400.0 * real(width) * variance_) {
        x.segment(j, width) = blurred_.segment(j, width);
      }
    });
    unknowns_.clip(x);
    return x;
  }

  // Refits the support to rounding. True if its columns are independent, as they are if a generic
  // vector can be told from its image.
  bool polish(Fit& fit) {
    const Vector scales = Vector::Constant(fit.size(), 1.0 / std::sqrt(column_square_));
    const ScaledJacobian matrix{&problem_.evaluator.linearize(fit.x, fit.support), {}, scales};
    ConjugateGradients solver(matrix);
    solver.factor(Vector::Zero(fit.size()));
    solver.most_steps = 40;
    solver.reduction = 1e-4;
    fit.x(fit.support) += scales[0] * solver.step(fit.f, matrix.multiply_transposed(fit.f));
    const Vector generic = generic_direction(fit.size());
    solver.reduction = 0.01 / generic.norm();
    const Vector told = -solver.step(fit.f, matrix.multiply_transposed(matrix.multiply(generic)));
    unknowns_.clip(fit.x);
    objective_.evaluate(fit);
    return (told - generic).norm() < 0.03;
  }

  Objective objective_;
  Problem& problem_;
  const Unknowns& unknowns_;
  Iterate message_;
  Vector at_origin_ = message_.f;
  Vector blurred_;
  double rarity_;               // minus the log of the share of zeros that may pass the threshold
  double column_square_ = 0.0;  // the mean
  double variance_ = 0.0;
};

}  // namespace sparseroot
