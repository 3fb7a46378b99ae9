// The geometry of a Bregman method: a strongly convex potential phi, seen through its mirror map
// x = grad phi*(dual). The methods step in the dual and ask this for x.
#pragma once

#include <optional>
#include "sparseroot/core/types.hpp"

namespace sparseroot {

class MirrorMap {
 public:
  virtual ~MirrorMap() = default;

  // Brings x up to date after the dual has moved on [first, first + count), which holds whole
  // groups.
  virtual void mirror(const Vector& dual, Index first, Index count, Vector& x) const = 0;

  // The smallest dual that mirrors to x.
  virtual Vector dual_of(const Vector& x) const = 0;

  // The Bregman projection onto a hyperplane: the t with <a, mirror(dual - t a)> = <a, x> - value,
  // if there is one.
  virtual std::optional<double> exact_step(const Vector& dual, const Vector& x, const Vector& a,
                                           double value) const = 0;
};

}  // namespace sparseroot
