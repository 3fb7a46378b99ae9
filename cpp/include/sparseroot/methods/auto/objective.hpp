// The least-squares cost that Auto's searches lower, and the points they pass between them.
#pragma once

#include "sparseroot/method.hpp"
#include "sparseroot/problem.hpp"

namespace sparseroot {

struct Fit {
  Vector x;
  IndexList support;  // sorted whole groups, with every free unknown; x is zero elsewhere
  Vector f;
  double cost = kInfinity;

  Index size() const { return length(support); }
};

// The cost may weigh the equations and use the system's surrogate residual. Success never does.
class Objective {
 public:
  explicit Objective(Problem& problem) : problem_(problem) {}

  Problem& problem() const { return problem_; }
  const Unknowns& unknowns() const { return problem_.unknowns; }

  const Vector& weights() const { return weights_; }
  void set_weights(Vector weights) { weights_ = std::move(weights); }
  bool uses_surrogate() const { return surrogate_; }
  void use_surrogate(bool on) { surrogate_ = problem_.evaluator.use_surrogate(on) && on; }
  bool is_literal() const { return !surrogate_ && weights_.size() == 0; }

  double cost(const Vector& f) const {
    const double value = weighted_squares(f, weights_);
    return std::isnan(value) ? kInfinity : value;
  }

  void evaluate(Fit& fit) const {
    fit.f.setConstant(problem_.equations(), kInfinity);
    if (fit.x.allFinite()) problem_.evaluator.residual(fit.x, fit.f);
    fit.cost = cost(fit.f);
  }

  Fit fit_at(Vector x) const {
    Fit fit{std::move(x), {}, {}};
    fit.support = unknowns().support(fit.x);
    evaluate(fit);
    return fit;
  }

  // The fit in the caller's terms. Under a surrogate, outliers are restated as true residuals.
  Iterate literal(const Fit& fit) const {
    Iterate iterate{fit.x, fit.f};
    if (!surrogate_) return iterate;
    problem_.evaluator.use_surrogate(false);
    match_outliers(iterate);
    problem_.evaluator.use_surrogate(true);
    return iterate;
  }

  // Evaluates f with each flagged equation's outlier set to cancel it exactly.
  void match_outliers(Iterate& iterate) const {
    auto outliers = iterate.x.tail(unknowns().size - unknowns().signal);
    const Vector flagged = outliers;
    outliers.setZero();
    problem_.evaluator.residual(iterate.x, iterate.f);
    for (Index i = 0; i < flagged.size(); ++i) {
      if (flagged[i] != 0.0) outliers[i] = std::exchange(iterate.f[i], 0.0);
    }
  }

  double literal_norm(const Fit& fit) const {
    return safe_norm(surrogate_ ? literal(fit).f : fit.f);
  }

  bool meets_target(const Fit& fit) const {
    return literal_norm(fit) <= problem_.target && problem_.outliers_are_few(fit.x);
  }

 private:
  Problem& problem_;
  Vector weights_;
  bool surrogate_ = false;
};

// One attempt to find a root, advanced a round at a time.
class Search {
 public:
  virtual ~Search() = default;
  // False once the attempt is over; fit() is then its outcome.
  virtual bool advance() = 0;
  virtual const Fit& fit() const = 0;
};

}  // namespace sparseroot
