// Where few equations watch an unknown, a wrong one can be fitted exactly at the price of flagging
// the sound ones, and no change of a single flag mends that. Around each flag that may be such a
// mistake, every small set of flags is therefore tried on the linear model.
#pragma once

#include "linalg/covariances.hpp"
#include "outliers/likeliest_flags.hpp"

namespace sparseroot {

class Audit {
 public:
  // `model` is that of the fit without the flagged equations, which leaves the residual `f`.
  Audit(LinearModel& model, Meters& meters, const Vector& weights, const Vector& f);

  // The model says nothing of the equations that are `unsettled`, or of their neighbours.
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
  Meters& meters_;
  const Vector& weights_;
  Vector units_, residuals_, left_;
};

}  // namespace sparseroot
