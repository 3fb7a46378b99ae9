// Readings that only place z between two walls: f is its signed distance from them. Under noise the
// walls are soft, and f is the noise's deviation times the deviance residual.
#pragma once

#include "sparseroot/core/channel.hpp"
#include "sparseroot/loss/censored.hpp"

namespace sparseroot {

class IntervalChannel final : public Channel {
 public:
  // The walls must outlive the channel.
  IntervalChannel(const VectorView& lower, const VectorView& upper)
      : given_lower_(lower), given_upper_(upper), lower_(lower), upper_(upper) {}

  void residual(const Vector& z, VectorOut f) override {
    f = z - z.cwiseMax(lower_).cwiseMin(upper_);
    each_noisy(z, [&](Index i, const DevianceResidual& own) { f[i] = noise_[i] * own.value; });
  }
  void slopes(const Vector& z, VectorOut out) override {
    out = (z.array() <= lower_.array() || z.array() >= upper_.array()).cast<double>();
    each_noisy(z, [&](Index i, const DevianceResidual& own) { out[i] = own.slope; });
  }

  void assume_noise(const Vector& deviations, bool with_likelihood) override {
    noise_ = deviations;
    if (likelihood_ || !with_likelihood || noise_.size() == 0) return;
    const Mask is_read = noise_.array() < kInfinity;
    const Vector widths = (given_upper_ - given_lower_).cwiseQuotient(noise_);
    likelihood_ = std::make_shared<Censored>(is_read.cast<double>(),
                                             (is_read && noise_.array() > 0.0).select(widths, 0.0));
  }

  std::shared_ptr<const Likelihood> likelihood() const override { return likelihood_; }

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
    return noise_.size() == 0 && has_no_size(given_lower_) && has_no_size(given_upper_) &&
           (given_lower_.array().isInf() != given_upper_.array().isInf()).any();
  }

  void set_margin(double margin) override {
    const Vector inset = (0.5 * (given_upper_ - given_lower_)).cwiseMin(margin);
    lower_ = given_lower_ + inset;
    upper_ = (given_upper_ - inset).cwiseMax(lower_);
  }

 private:
  template <class Body>
  void each_noisy(const Vector& z, const Body& body) const {
    for (Index i = 0; i < noise_.size(); ++i) {
      if (!(noise_[i] > 0.0 && noise_[i] < kInfinity)) continue;
      body(i, DevianceResidual::of((lower_[i] - z[i]) / noise_[i], (upper_[i] - z[i]) / noise_[i]));
    }
  }

  VectorView given_lower_, given_upper_;
  Vector lower_, upper_;
  Vector noise_;
  std::shared_ptr<const Likelihood> likelihood_;
};

}  // namespace sparseroot
