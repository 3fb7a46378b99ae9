// The reweighted l1 norm (Candès, Wakin and Boyd, 2008): a group's weight falls with its size in
// the last estimate. As far as its neighbours predict that size, theirs is used instead, as in the
// social sparsity of Kowalski, Siedenburg and Dörfler (2013).
#pragma once

#include "sparseroot/prior/neighbours.hpp"
#include "sparseroot/prior/sparsity.hpp"

namespace sparseroot {

// Entries that are smaller than this share of their uncertainty all get the same weight.
inline constexpr double kFaintest = 0.3;
// The power of an entry's own size in its weight. A power of 1 would feed on noise.
inline constexpr double kOwnPower = 0.6;
// The power of its neighbours' size. It is above 1, because the floor flattens the sizes.
inline constexpr double kNeighboursPower = 1.4;
// If neighbours predict this share of the variance of the log sizes, an entry's own size is not
// used.
inline constexpr double kWellPredicted = 0.33;

class Reweighted final : public Sparsity {
 public:
  Reweighted(Context& context, const Unknowns& unknowns, const Vector& units)
      : Sparsity(unknowns, units), context_(context) {}

  std::unique_ptr<Prior> clone() const override { return std::make_unique<Reweighted>(*this); }

  void foresee(const Vector& z, double blur) override { weigh(z, blur, 0.0); }
  void adapt(const Vector& z, double blur) override { weigh(z, kFaintest * blur, kOwnPower); }

 private:
  // Sizes below `floor` are all alike.
  void weigh(const Vector& z, double floor, double own_power) {
    Vector levels = (group_sizes(z).array() / floor + 1.0).log();
    levels.array() -= levels.mean();
    const Vector predicted = predicted_by_neighbours(context_, levels);
    const double explained = predicted.squaredNorm() / (levels.squaredNorm() + 1e-300);
    const double own = own_power * std::max(0.0, 1.0 - explained / kWellPredicted);
    levels = kNeighboursPower * predicted + own * (levels - predicted);
    factors_ = (quantile(levels, 0.5) - levels.array()).exp();
  }

  Context& context_;
};

}  // namespace sparseroot
