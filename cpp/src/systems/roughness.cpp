#include "sparseroot/systems/roughness.hpp"

namespace sparseroot {

double noise_per_step(const std::function<void(const Vector&, VectorOut)>& call,
                      const Iterate& point, const Vector& step) {
  constexpr Index kReach = 3;
  constexpr double kVarianceOfFourthDifferences = 70.0;  // of unit noise
  Matrix table = point.f.replicate(1, 2 * kReach + 1);
  for (Index k = -kReach; k <= kReach; ++k) {
    if (k != 0) call(point.x + real(k) * step, table.col(kReach + k));
  }
  if (!table.allFinite()) return 0.0;
  const Vector changes = (table.col(2 * kReach) - table.col(0)).cwiseAbs() / real(2 * kReach);
  for (int order = 0; order < 4; ++order)
    table = (table.rightCols(table.cols() - 1) - table.leftCols(table.cols() - 1)).eval();
  Vector shares(changes.size());
  Index count = 0;
  for (Index i = 0; i < changes.size(); ++i) {
    if (changes[i] > 0.0) shares[count++] = (table.row(i) / changes[i]).squaredNorm();
  }
  if (count == 0) return 0.0;
  const double median = quantile(shares.head(count), 0.5);
  return std::sqrt(median / (kVarianceOfFourthDifferences * real(table.cols())));
}

double measure_roughness(const std::function<void(const Vector&, VectorOut)>& call,
                         const Iterate& point, double precision, const Vector* lower,
                         const Vector* upper) {
  constexpr double kSpacing = 1e-5;  // a hundred roundings in single precision
  constexpr double kDeviationsPerRounding = 4.0;
  Vector step = kSpacing * point.x.cwiseProduct(generic_direction(point.x.size()));
  if (lower != nullptr) {
    const Vector room = (point.x - *lower).cwiseMin(*upper - point.x);
    step = (room.array() > 4.0 * step.array().abs()).select(step, 0.0);
  }
  if (step.isZero(0.0)) return 0.0;
  const double share = noise_per_step(call, point, step);
  const double roughness = kDeviationsPerRounding * share * kSpacing;
  // Noise as large as the change is a feature that the steps have jumped over.
  if (!(roughness > 1e4 * precision && share < 0.1)) return 0.0;
  // Noise is the same at a tenth of the spacing, where the differences due to curvature vanish.
  return noise_per_step(call, point, 0.1 * step) > 2.5 * share ? roughness : 0.0;
}

}  // namespace sparseroot
