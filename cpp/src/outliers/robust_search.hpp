// Outliers beside a dense signal: reweight, flag, refit on the other equations, and review.
#pragma once

#include "fit/least_squares.hpp"
#include "outliers/measurements.hpp"

namespace sparseroot {

struct RobustFit {
  Fit fit;  // its outliers cancel the flagged equations
  Termination termination = Termination::kUnfinished;
  double deviance = kInfinity;  // minus twice the log-likelihood, to compare fits by
  bool has_independent_columns = false;
  Flags rival_flags{};  // another set of flags that is worth trying, or empty
};

Fit without_flags(const Objective& objective, Fit fit);

class RobustSearch {
 public:
  explicit RobustSearch(const Objective& objective)
      : outer_(objective), problem_(objective.problem()), objective_(objective) {}

  bool is_sparse() { return solver_.model().sparse_factors() != nullptr; }

  RobustFit run(Fit fit, bool severe);

  // Finishes a fit that outliers have hardly affected, with these flags or else with the obvious
  // outliers flagged.
  RobustFit finish(Fit fit, Flags flags = {});

 private:
  static constexpr int kMostReviews = 3;
  static constexpr int kMostAudits = 4;  // an audit and a review can disagree for ever

  bool begin(Fit& fit);
  RobustFit settle(Fit& fit, Flags& flags);
  Flags exchanged(const Flags& flags);
  void leave_out(Flags& flags, Fit& fit);
  bool review(const Vector& residual, Flags& flags);
  void review_before_moving(Fit& fit, Flags& flags);
  Termination refit(Fit& fit, Flags& flags);
  double deviance(const Vector& f, const Flags& flags) const;

  const Objective& outer_;
  Problem& problem_;
  Objective objective_;
  LeastSquares solver_{objective_};
  Measurements measurements_{problem_};
  Vector weights_;
  int audits_ = 0;
};

}  // namespace sparseroot
