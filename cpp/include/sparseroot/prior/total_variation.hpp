// Isotropic total variation (Rudin, Osher and Fatemi, 1992): the sum over a grid of the lengths of
// x's forward differences. Channels, and the two parts of a complex number, share one length.
#pragma once

#include "sparseroot/prior/prior.hpp"

namespace sparseroot {

class TotalVariation final : public Prior {
 public:
  // Each difference is divided by its axis' `spacing`, which is empty or has an entry for each
  // axis. Nothing is differenced along `channel_axis`, which is -1 if there is none.
  explicit TotalVariation(IndexList shape, std::optional<double> lam = {},
                          const Vector& spacing = {}, Index channel_axis = -1,
                          bool is_complex = false);

  void prox(Vector& v, double t) const override;
  std::optional<double> value(const Vector& v) const override;
  std::unique_ptr<Transform> transform(Context& context) const override;
  const char* name() const override { return "tv"; }
  double freedom(const Vector& v, double t) const override;
  IndexList grid() const override { return shape_; }
  bool penalizes_increments() const override { return axes_.size() == 1 && channels_.count == 1; }
  IndexList ties(const Vector& x, double share) const override;

  // One direction of the grid, in reals.
  struct Axis {
    Index count = 1;
    Index stride = 1;    // to the next point
    double scale = 1.0;  // of its differences
  };

 private:
  // A real line has an exact proximal map of its own, and so needs no transform.
  bool is_line() const { return penalizes_increments() && width_ == 1; }

  Vector differences(const Vector& x) const;
  Vector squared_lengths(const Vector& differences) const;

  IndexList shape_;
  Index width_;
  Index size_;  // of x
  std::vector<Axis> axes_;
  Axis channels_;
};

}  // namespace sparseroot
