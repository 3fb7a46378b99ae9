// Reconsiders the flags of a fit that leaves out the flagged equations. Borderline equations often
// check only each other, so their flags are changed one at a time, and the rest are then judged
// again.
#pragma once

#include "outliers/measurements.hpp"

namespace sparseroot {

class Review {
 public:
  // `model` holds the fit's columns, weighted by `weights` where not flagged.
  Review(LinearModel& model, Measurements& measurements, const Vector& weights, const Vector& f,
         Flags& flags)
      : model_(model), measurements_(measurements), weights_(weights), f_(f), flags_(flags) {}

  void run(Context& context);

 private:
  static constexpr Index kMostDoubtful = 400;

  Deviation deviation(Index i, double residual, double fit_variance, double redundancy) const;
  double case_for_change(Index i, const Deviation& deviation) const;
  void choose_doubtful(const Spread& spread);
  void relate_doubtful();
  bool change_the_plainest();

  LinearModel& model_;
  Measurements& measurements_;
  const Vector& weights_;
  const Vector& f_;
  Flags& flags_;
  Vector units_, residuals_;
  IndexList doubtful_;
  Matrix covariances_;
};

}  // namespace sparseroot
