// The least-squares cost that Auto's searches lower, and the points they pass between them.
#pragma once

#include "sparseroot/fit/trail.hpp"

namespace sparseroot {

struct Fit {
  Vector x;
  IndexList support;  // sorted whole groups, with every free unknown; x is zero elsewhere
  Vector f;
  double cost = kInfinity;

  Index size() const { return length(support); }
};

// Evaluates f with each flagged equation's outlier set to cancel it exactly.
inline void match_outliers(Problem& problem, Iterate& iterate) {
  auto outliers = iterate.x.tail(problem.unknowns.size - problem.unknowns.signal);
  const Vector flagged = outliers;
  outliers.setZero();
  problem.evaluator.residual(iterate.x, iterate.f);
  for (Index i = 0; i < flagged.size(); ++i) {
    if (flagged[i] != 0.0) outliers[i] = std::exchange(iterate.f[i], 0.0);
  }
}

// The cost may weigh the equations and use the system's surrogate residual. Success never does.
class Objective {
 public:
  Objective(Problem& problem, Trail& trail) : problem_(problem), trail_(trail) {}

  Problem& problem() const { return problem_; }
  Trail& trail() const { return trail_; }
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
    match_outliers(problem_, iterate);
    problem_.evaluator.use_surrogate(true);
    return iterate;
  }

  // body(), while the evaluator gives the true residual.
  template <class Body>
  bool literally(const Body& body) const {
    if (surrogate_) problem_.evaluator.use_surrogate(false);
    const bool outcome = body();
    if (surrogate_) problem_.evaluator.use_surrogate(true);
    return outcome;
  }

  // Counts one iteration.
  void report(const Fit& fit) const {
    if (fit.cost < kInfinity) trail_.report(literal(fit));
  }

  double literal_norm(const Fit& fit) const {
    return safe_norm(surrogate_ ? literal(fit).f : fit.f);
  }

  // The cost of explaining nothing, which says when a cost is small.
  void set_reference(double cost) { reference_ = cost; }
  double small_cost() const { return square(std::max(problem_.verdict.tol(), 1e-14)) * reference_; }

  // Whether a search may stop here. It is cheap, and for a function only a guess at holds().
  bool meets_target(const Fit& fit) const {
    const Verdict& verdict = problem_.verdict;
    if (!verdict.outliers_are_few(fit.x)) return false;
    if (verdict.is_by_equation() && fit.cost <= small_cost()) return true;
    // A norm overlooks the small equations of a square system, each of which fixes an unknown.
    const bool overlooks = weights_.size() > 0 && problem_.is_square() && !verdict.noise_given() &&
                           fit.cost > 1e6 * small_cost();
    return !overlooks && literal_norm(fit) <= verdict.target(fit.x);
  }

  bool holds(const Fit& fit) const {
    if (!problem_.verdict.is_by_equation()) return meets_target(fit);
    const Iterate point = literal(fit);
    return literally([&] { return problem_.verdict.holds(point); });
  }

 private:
  Problem& problem_;
  Trail& trail_;
  Vector weights_;
  double reference_ = 0.0;
  bool surrogate_ = false;
};

inline Fit dense_fit(const Objective& objective, const Iterate& point) {
  return {point.x, index_range(objective.unknowns().signal), point.f, objective.cost(point.f)};
}

}  // namespace sparseroot
