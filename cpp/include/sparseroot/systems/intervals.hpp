// Readings that only place z between two walls: f is its signed distance from them.
#pragma once

#include "sparseroot/core/channel.hpp"

namespace sparseroot {

class IntervalChannel final : public Channel {
 public:
  // The walls must outlive the channel.
  IntervalChannel(const VectorView& lower, const VectorView& upper)
      : given_lower_(lower), given_upper_(upper), lower_(lower), upper_(upper) {}

  void residual(const Vector& z, VectorOut f) override {
    f = z - z.cwiseMax(lower_).cwiseMin(upper_);
  }
  void slopes(const Vector& z, VectorOut out) override {
    out = (z.array() <= lower_.array() || z.array() >= upper_.array()).cast<double>();
  }

  Cells cells(const Vector& deviations) override {
    return {given_lower_, given_upper_, deviations.cwiseAbs2()};
  }

  Index inequalities() const override {
    return (given_lower_.array() < given_upper_.array()).count();
  }

  bool is_scale_free() const override {
    const auto has_no_size = [](const VectorView& walls) {
      return (walls.array() == 0.0 || walls.array().isInf()).all();
    };
    return has_no_size(given_lower_) && has_no_size(given_upper_) &&
           (given_lower_.array().isInf() != given_upper_.array().isInf()).any();
  }

  void set_margin(double margin) override {
    const Vector inset = (0.5 * (given_upper_ - given_lower_)).cwiseMin(margin);
    lower_ = given_lower_ + inset;
    upper_ = (given_upper_ - inset).cwiseMax(lower_);
  }

 private:
  VectorView given_lower_, given_upper_;
  Vector lower_, upper_;
};

}  // namespace sparseroot
