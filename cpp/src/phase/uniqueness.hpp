// Whether the intensities pin down a fit, judged from their linearisation on its support.
#pragma once

#include "core/unknowns.hpp"
#include "linalg/conjugate_gradients.hpp"
#include "phase/magnitude_map.hpp"

namespace sparseroot {

// The Jacobian of the amplitudes, by products.
class AmplitudeJacobian {
 public:
  AmplitudeJacobian(MagnitudeMap& map, const Vector& x, Vector mask);

  // The share of a second-order change that is left by the best first-order one.
  double spare_share();

  // The same to rounding, by Gram and Schmidt; empty where that is too expensive.
  std::optional<double> exact_spare_share(int draws);

  // True if no move but a turn of the phase leaves the amplitudes as they are: a generic move is
  // then all undone by cancelling its effect. False if that is not so, or takes too long to show.
  bool is_regular(bool has_phase);

 private:
  Phasor along(Index i) const { return map_.at(along_, i); }

  // From intensities to amplitudes, but within limits where the field is dark.
  double scale(Index i, const Phasor& field) const {
    const double dark = 1e-3 * map_.mean_intensity() / map_.balance(i);
    return std::sqrt(map_.weight(i) / (field.squaredNorm() + dark));
  }

  Vector target(int draw = 0);
  Vector multiply(const Vector& move);
  Vector multiply_transposed(const Vector& change);
  KrylovState reproduce(const Vector& change, const std::function<bool(const KrylovState&)>& done);

  MagnitudeMap& map_;
  const Vector& x_;
  Vector mask_;
  Vector along_;  // the gradient of each amplitude in its field
  Vector other_;
};

// False if the support of x would have fitted other data as well.
bool has_spare_magnitudes(MagnitudeMap& map, const Unknowns& unknowns, const Vector& x,
                          const Vector& mask, Index equations);

}  // namespace sparseroot
