#include "outliers/likeliest_flags.hpp"

namespace sparseroot {

void change_sides(Matrix& covariances, Vector& residuals, Index c, bool takes_in) {
  const Vector column = covariances.col(c);
  const double gain = 1.0 / ((takes_in ? 1.0 : -1.0) + column[c]);
  residuals -= gain * residuals[c] * column;
  for (Index k = 0; k < column.size(); ++k) covariances.col(k) -= gain * column[k] * column;
}

LikeliestFlags::LikeliestFlags(const Measurements& measurements, const IndexList& rows,
                               const Matrix& covariances, const Vector& residuals)
    : measurements_(measurements), rows_(rows) {
  const Index size = length(rows);
  start_.matrix.topLeftCorner(size, size) = Matrix::Identity(size, size) - covariances;
  start_.residuals.head(size) = residuals;
}

IndexList LikeliestFlags::beside(Index flagged) {
  constexpr double kMargin = 0.5;
  Sweep current = start_;
  for (Index c = 0; c < flagged; ++c) {
    if (!(current.matrix(c, c) > 0.0)) return index_range(flagged);
    current = swept(current, c);
    chosen_.push_back(c);
  }
  best_ = chosen_;
  least_ = deviance(current) - kMargin;
  most_unexplained_ = 40.0 - current.explained;
  flagged_ = flagged;
  chosen_.clear();
  extend(start_, 0);
  return best_;
}

// Afterwards entry c holds that outlier's size, and its diagonal entry minus the variance.
LikeliestFlags::Sweep LikeliestFlags::swept(Sweep sweep, Index c) {
  const auto column = sweep.matrix.col(c).eval();
  const double pivot = column[c];
  const double size = sweep.residuals[c] / pivot;
  sweep.explained += size * sweep.residuals[c];
  sweep.determinant *= pivot;
  sweep.residuals -= size * column;
  sweep.residuals[c] = size;
  sweep.matrix -= (column / pivot).lazyProduct(column.transpose());
  sweep.matrix.col(c) = column / pivot;
  sweep.matrix.row(c) = column.transpose() / pivot;
  sweep.matrix(c, c) = -1.0 / pivot;
  return sweep;
}

Deviation LikeliestFlags::deviation(const Sweep& sweep, Index c) const {
  return measurements_.described(rows_[c],
                                 {sweep.residuals[c], std::max(0.0, -sweep.matrix(c, c) - 1.0)});
}

double LikeliestFlags::deviance(const Sweep& sweep) const {
  double sum = std::log(sweep.determinant) - sweep.explained;
  for (const Index c : chosen_) sum += measurements_.outlier_prior.penalty(deviation(sweep, c));
  return sum;
}

void LikeliestFlags::consider(const Sweep& sweep) {
  for (const Index c : chosen_) {
    if (deviation(sweep, c).z_squared() < kLeastSurprise) return;
  }
  const double found = deviance(sweep);
  if (!(found < least_)) return;
  least_ = found;
  best_ = chosen_;
}

// NOLINTNEXTLINE(misc-no-recursion): as deep as there are flags, which is five at most
void LikeliestFlags::extend(const Sweep& sweep, Index first) {
  for (Index c = first; c < length(rows_); ++c) {
    const double pivot = sweep.matrix(c, c);
    if (!(pivot > std::max(1e-9, 1e-5 * start_.matrix(c, c)))) continue;
    const bool fits = -sweep.explained - square(sweep.residuals[c]) / pivot < most_unexplained_;
    const bool is_last = length(chosen_) == flagged_;
    if (is_last && !fits) continue;
    const Sweep next = swept(sweep, c);
    chosen_.push_back(c);
    if (fits) consider(next);
    if (!is_last) extend(next, c + 1);
    chosen_.pop_back();
  }
}

}  // namespace sparseroot
