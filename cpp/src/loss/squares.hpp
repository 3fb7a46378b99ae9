// The loss for Gaussian noise.
#pragma once

#include <utility>

#include "sparseroot/loss/loss.hpp"

namespace sparseroot {

class Squares final : public Loss {
 public:
  explicit Squares(Vector weights = {}) : weights_(std::move(weights)) {}

  double value(const Vector& f) const override { return weighted_squares(f, weights_); }
  Vector weights(const Vector& /*f*/) const override { return weights_; }
  bool is_plain() const override { return weights_.size() == 0; }

 private:
  Vector weights_;
};

}  // namespace sparseroot
