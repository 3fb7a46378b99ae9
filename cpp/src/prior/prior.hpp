// What is believed of x before the data, as a penalty. Proximal searches ask this.
#pragma once

#include <memory>

#include "sparseroot/core/types.hpp"

namespace sparseroot {

// Nesterov's momentum for the next proximal step. `nesterov_t` starts at 1, and is advanced.
double next_momentum(double& nesterov_t);

// It acts on z = x / units, for the units that it was made with.
class Prior {
 public:
  virtual ~Prior() = default;
  virtual std::unique_ptr<Prior> clone() const = 0;

  // The penalty at a weight of 1.
  virtual double value(const Vector& z) const = 0;

  // The proximal map: z moves to the minimiser of weight * penalty(v) + |v - z|^2 / 2.
  virtual void prox(Vector& z, double weight) const = 0;

  // About the weight at which that map leaves so many entries of z.
  virtual double weight_for_nonzeros(const Vector& z, double entries) const = 0;

  // Learns from a back-projection of the data, which shows only roughly where x is large.
  virtual void adapt_to_gradient(const Vector& /*z*/, double /*blur*/) {}
  // Learns from an estimate whose entries are uncertain by about `blur`.
  virtual void adapt(const Vector& /*z*/, double /*blur*/) {}
};

}  // namespace sparseroot
