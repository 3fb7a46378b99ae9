#include "prior/reweighted.hpp"

#include "prior/neighbours.hpp"

namespace sparseroot {

namespace {

// The power of its neighbours' size. It is above 1, because the floor flattens the sizes.
constexpr double kNeighboursPower = 1.4;
// If neighbours predict this share of the variance of the log sizes, an entry's own size is not
// used.
constexpr double kWellPredicted = 0.33;

}  // namespace

// Sizes below `floor` are all alike.
void Reweighted::weigh(const Vector& z, double floor, double own_power) {
  Vector levels = (group_sizes(z).array() / floor + 1.0).log();
  levels.array() -= levels.mean();
  const Vector predicted = predicted_by_neighbours(context_, levels);
  const double explained = predicted.squaredNorm() / (levels.squaredNorm() + 1e-300);
  const double own = own_power * std::max(0.0, 1.0 - explained / kWellPredicted);
  levels = kNeighboursPower * predicted + own * (levels - predicted);
  factors_ = (quantile(levels, 0.5) - levels.array()).exp();
}

}  // namespace sparseroot
