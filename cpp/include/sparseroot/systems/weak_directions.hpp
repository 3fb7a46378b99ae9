// Differences of nearly dependent columns, such as powers of a date, lose what tells them apart.
// That part is the derivative along the direction in which they cancel, and a difference along that
// direction measures it afresh. It is what centring the unknowns by hand would do.
#pragma once

#include <functional>

#include "sparseroot/core/method.hpp"

namespace sparseroot {

class WeakDirections {
 public:
  using Call = std::function<void(const Vector&, VectorOut)>;  // NaN where f is undefined

  // `columns` are those of the unknowns `chosen`, at the point.
  WeakDirections(const Call& call, const Iterate& point, const IndexList& chosen, double precision)
      : call_(call), point_(point), chosen_(chosen), precision_(precision) {}

  // Columns that cannot be told from a combination of the earlier ones become that combination.
  void resolve(Matrix& columns);

 private:
  struct Direction {
    Vector move;
    Vector image;  // in units of each equation's terms
  };

  void orthogonalize(Direction& direction) const;
  double measure(Direction& direction, double error) const;
  Vector quotient(const Vector& move, double step) const;

  const Call& call_;
  const Iterate& point_;
  const IndexList& chosen_;
  double precision_;
  Vector terms_, lengths_;
  std::vector<Direction> basis_;
};

}  // namespace sparseroot
