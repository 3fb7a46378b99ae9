// The likeliest set of outliers among a few equations, by trying every small one.
#pragma once

#include "outliers/measurements.hpp"

namespace sparseroot {

// Adds equation c to a fit, or removes it. Everything is in units of the equations' noise.
void change_sides(Matrix& covariances, Vector& residuals, Index c, bool takes_in);

// Each flag is one more unknown, so sets are tried by sweeping the residuals' covariance matrix.
class LikeliestFlags {
 public:
  static constexpr Index kMostRows = 12;

  // The covariances and residuals are those of a fit that keeps all of these rows.
  LikeliestFlags(const Measurements& measurements, const IndexList& rows, const Matrix& covariances,
                 const Vector& residuals);

  // Returns the places of the rows to flag. The first `flagged` rows stay flagged unless another
  // set is clearly better.
  IndexList beside(Index flagged);

 private:
  struct Sweep {
    Eigen::Matrix<double, kMostRows, kMostRows> matrix = decltype(matrix)::Zero();
    Eigen::Matrix<double, kMostRows, 1> residuals = decltype(residuals)::Zero();
    double explained = 0.0;  // the part of the sum of squares that the flags explain
    double determinant = 1.0;
  };

  static Sweep swept(Sweep sweep, Index c);
  Deviation deviation(const Sweep& sweep, Index c) const;
  double deviance(const Sweep& sweep) const;
  void consider(const Sweep& sweep);
  void extend(const Sweep& sweep, Index first);

  const Measurements& measurements_;
  const IndexList& rows_;
  Sweep start_;
  IndexList chosen_, best_;
  double least_ = kInfinity;
  double most_unexplained_ = 0.0;
  Index flagged_ = 0;
};

}  // namespace sparseroot
