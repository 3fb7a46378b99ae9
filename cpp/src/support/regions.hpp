// Under total variation, the counterpart of a refit on a support: x is held constant on each region
// of a grid, and the regions' levels are fitted.
#pragma once

#include "fit/objective.hpp"
#include "prior/total_variation.hpp"
#include "sparseroot/linalg/linear_solver.hpp"

namespace sparseroot {

class Regions {
 public:
  // Neighbours are joined unless they differ by more than this share of the largest difference.
  Regions(const Unknowns& unknowns, const IndexList& shape, const Vector& x, double share);

  Index count() const { return count_; }

  // Gauss-Newton steps by conjugate gradients, for as long as they gain fast. `kept` is 0 for an
  // equation that is left out.
  Fit refit(const Objective& objective, Vector x, const Vector& kept) const;

  // Whether the levels can move without changing f, or an unseen point could join either side of a
  // jump.
  bool is_loose(Evaluator& evaluator, const Vector& x) const;

 private:
  template <class Body>
  void each_edge(const Body& body) const {
    for (const Axis& axis : axes_) {
      for (Index j = 0; j < length(labels_); j += width_) {
        if (axis.has_next(j)) body(j, j + axis.stride);
      }
    }
  }

  Index root(Index j);
  void join(Index j, Index k);

  Vector spread(const Vector& levels) const { return levels(labels_); }

  Vector summed(VectorIn values) const;
  Vector levels_against(const ScaledJacobian& matrix, const Vector& r) const;

  Index width_;
  std::vector<Axis> axes_;
  IndexList labels_;
  Index count_ = 0;
  Vector sizes_;
};

}  // namespace sparseroot
