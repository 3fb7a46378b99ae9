// The weighted l1 norm of T x (Tibshirani, 1996), or for groups of its entries the weighted sum of
// their 2-norms (Yuan and Lin, 2006).
#pragma once

#include "sparseroot/core/system.hpp"
#include "sparseroot/prior/prior.hpp"

namespace sparseroot {

class L1 final : public Prior {
 public:
  // `groups` numbers each entry's group from 0, and `weights` has an entry for each group. Either
  // may be empty. The transform is a linear system without a constant, or null for the identity.
  explicit L1(std::optional<double> lam = {}, Vector weights = {}, IndexList groups = {},
              std::shared_ptr<const System> transform = nullptr);

  void prox(Vector& v, double t) const override;
  std::optional<double> value(const Vector& v) const override;
  std::unique_ptr<Transform> transform(Context& context) const override;
  const char* name() const override { return "l1"; }
  double freedom(const Vector& v, double t) const override;
  std::optional<Vector> coordinate_weights(Index size) const override;
  IndexList ties(const Vector& x, double share) const override;

 private:
  Vector norms(const Vector& v) const;
  Index group(Index j) const { return groups_.empty() ? j : groups_[j]; }
  double weight(Index group) const { return weights_.size() == 0 ? 1.0 : weights_[group]; }

  Vector weights_;
  IndexList groups_;
  Index group_count_ = 0;
  std::shared_ptr<const System> transform_;
};

}  // namespace sparseroot
