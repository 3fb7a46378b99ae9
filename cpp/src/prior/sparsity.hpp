// The l1 norm within the bounds, or for groups the sum of their norms (Yuan and Lin, 2006).
#pragma once

#include "core/unknowns.hpp"
#include "prior/prior.hpp"

namespace sparseroot {

class Sparsity : public Prior {
 public:
  Sparsity(const Unknowns& unknowns, const Vector& units);

  std::unique_ptr<Prior> clone() const override { return std::make_unique<Sparsity>(*this); }

  void prox(Vector& z, double weight) const override;
  double weight_for_nonzeros(const Vector& z, double entries) const override;

  double value(const Vector& z) const override;

 protected:
  Vector group_sizes(const Vector& z) const;

  Vector factors_;  // each group's weight, as a multiple of the common one

 private:
  double size_at(const Vector& z, Index j) const;

  const Unknowns& unknowns_;
  IndexList groups_;  // the first unknown of each that is not free
  Vector lower_, upper_;
};

}  // namespace sparseroot
