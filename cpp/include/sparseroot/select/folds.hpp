// The folds of a stratified cross-validation (Stone, 1974) on classes.
#pragma once

#include "sparseroot/core/problem.hpp"

namespace sparseroot {

inline constexpr Index kFolds = 5;

// A likelihood on a share of each equation's readings. It must outlive this.
class Subsample final : public Loss {
 public:
  Subsample(const Likelihood& likelihood, Vector shares)
      : likelihood_(likelihood), shares_(std::move(shares)) {}

  double value(const Vector& f) const override { return likelihood_.value(f, shares_); }
  Vector weights(const Vector& f) const override {
    return likelihood_.weights(f).cwiseProduct(shares_);
  }

 private:
  const Likelihood& likelihood_;
  Vector shares_;
};

// For each fold, the share of each equation's readings that it holds. The classes are read from the
// signs of a residual f. The readings are shuffled from the order of their `keys`, so that the
// order of the equations does not matter.
inline std::vector<Vector> fold_shares(const Problem& problem, const Vector& f,
                                       const Vector& keys) {
  const Index width = problem.evaluator.structure().classes;
  const Vector& counts = problem.options.samples;
  const double resolution = 1e-6 * keys.lpNorm<Eigen::Infinity>() + 1e-300;  // above any rounding
  const auto readings_of = [&](Index row) {
    return counts.size() > 0 ? std::ceil(counts[row] - 0.01) : 1.0;
  };
  std::vector<std::tuple<Index, double, Index>> readings;  // class, key, first equation
  for (Index row = 0; row < f.size(); row += width) {
    Index seen = f[row] < 0.0 ? 1 : 0;
    if (width > 1) f.segment(row, width).minCoeff(&seen);
    const double key = std::round(keys[row] / resolution);
    readings.insert(readings.end(), std::llround(readings_of(row)), {seen, key, row});
  }
  std::sort(readings.begin(), readings.end());
  Random random(0);
  for (auto& reading : readings) std::get<1>(reading) = random.uniform();
  std::sort(readings.begin(), readings.end());

  std::vector<Vector> shares(kFolds, Vector::Zero(f.size()));
  for (Index k = 0; k < length(readings); ++k) {
    const Index row = std::get<2>(readings[k]);
    shares[k % kFolds].segment(row, width).array() += 1.0 / readings_of(row);
  }
  for (Vector& own : shares) own = own.cwiseMin(1.0);
  return shares;
}

}  // namespace sparseroot
