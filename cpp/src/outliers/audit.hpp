// If few equations involve an unknown, a wrong one can be fitted exactly while correct ones are
// flagged instead, and changing a single flag does not repair that. So around each flag that may be
// such a mistake, every small set of flags is tried on the linear model.
#pragma once

#include "linalg/covariances.hpp"
#include "outliers/likeliest_flags.hpp"

namespace sparseroot {

class Audit {
 public:
  // `model` is that of the fit without the flagged equations, which leaves the residual `f`.
  Audit(LinearModel& model, Measurements& measurements, const Vector& weights, const Vector& f);

  // Skips the `unsettled` equations and their neighbours, for which the model is out of date.
  void run(Flags& flags, Flags unsettled);

 private:
  static constexpr Index kMostHeard = LikeliestFlags::kMostRows;
  static constexpr Index kMostFlagged = 4;

  Deviation deviation(Index flagged) const;
  static bool is_much_the_same(const Deviation& before, const Deviation& now);
  IndexList involved(Index first, const Flags& flags, bool is_unusual);
  static Vector take_in(Matrix& covariances, Vector residuals, Index count);
  static IndexList closest(const Matrix& covariances, Index flagged);
  IndexList hear(const IndexList& nearby, Flags& flags);

  Covariances covariances_;
  Measurements& measurements_;
  const Vector& weights_;
  Vector units_, residuals_, left_;
};

}  // namespace sparseroot
