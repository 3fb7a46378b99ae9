// The last word on a fit that leaves noise. Searches work on amplitudes, which are biased where
// the light is dim; the answer fits the intensities, weighted as their noise suggests.
#pragma once

#include "sparseroot/phase/bench.hpp"
#include "sparseroot/phase/noise_law.hpp"

namespace sparseroot {

class NoiseFit {
 public:
  explicit NoiseFit(PhaseBench& bench)
      : bench_(bench),
        problem_(bench.problem),
        map_(bench.map),
        x_(bench.referee.best().x),
        outliers_(bench.referee.best().outliers) {
    loss_.measured = measured_intensities();
    bench.screen.set_aside(outliers_);
  }

  // The fit, which is within the caller's tolerance if that can be had.
  Iterate run() {
    constexpr int kRounds = 2;
    for (int round = 0; round < (problem_.verdict.has_sigma() ? 1 : kRounds); ++round)
      refit(weights());
    const bool is_small = bench_.may_be_sparse() && bench_.is_small(size()) && size() < x_.size();
    const Vector none;
    if (is_small)
      x_ = bench_.supports().fit_intensities(x_,
                                             problem_.verdict.has_sigma() ? none : loss_.weights);
    if (3 * size() <= x_.size()) drop_doubtful_groups(is_small);
    if (!problem_.verdict.noise_given() || holds()) return point();
    // atol bounds the plain norm.
    const Vector likeliest = x_;
    if (!problem_.verdict.has_sigma()) refit(trusted(Vector::Ones(map_.equations())));
    if (!holds() && is_small) x_ = bench_.supports().fit_intensities(x_, none, true);
    if (!holds() && !is_small && bench_.may_be_dense() && size() < x_.size())
      refit(loss_.weights, true);
    if (!holds()) x_ = likeliest;
    return point();
  }

 private:
  Index size() const { return length(bench_.unknowns.support(x_)); }
  Iterate point() const { return as_iterate(problem_, x_, outliers_); }
  bool holds() const { return problem_.verdict.holds(point()); }

  // Negative ones too, which the amplitudes have lost.
  Vector measured_intensities() const {
    Vector measured = -as_iterate(problem_, Vector::Zero(x_.size())).f;
    const Vector& sigma = problem_.options.sigma;
    for (Index i = 0; i < sigma.size(); ++i) {
      const bool is_noisy = sigma[i] > 0.0 && sigma[i] < kInfinity;
      measured[i] = is_noisy ? sigma[i] * measured[i] : square(map_.amplitude(i));
    }
    return measured;
  }

  Vector trusted(Vector weights) const {
    weights(outliers_).setZero();
    return weights;
  }

  Vector weights() {
    const Vector& sigma = problem_.options.sigma;
    const Vector fitted = map_.intensities(x_);
    Vector weights;
    if (sigma.size() > 0) {
      const double least = (sigma.array() > 0.0).select(sigma, kInfinity).minCoeff();
      weights = sigma.cwiseMax(least < kInfinity ? least : 1.0).cwiseAbs2().cwiseInverse();
    } else {
      weights = noise_weights(map_, fitted, loss_.measured);
    }
    if (!outliers_.empty()) readmit((fitted - loss_.measured).cwiseAbs2().cwiseProduct(weights));
    return trusted(std::move(weights));
  }

  // Outliers among amplitudes may be plain noise among intensities.
  void readmit(const Vector& squares) {
    const double clear = 2.0 * std::log(real(squares.size())) + 9.0;  // in variances
    const Index spare = std::max<Index>(1, squares.size() - length(outliers_) - size());
    double variance = problem_.verdict.has_sigma() ? 1.0 : trusted(squares).sum() / real(spare);
    variance *= real(spare + size()) / real(spare);  // the fit has not seen these equations
    const auto is_noise = [&](Index i) { return squares[i] < clear * variance; };
    outliers_.erase(std::remove_if(outliers_.begin(), outliers_.end(), is_noise), outliers_.end());
    bench_.screen.set_aside(outliers_);
  }

  // Criteria let in the largest of many chance entries too often. This does once in a hundred fits.
  void drop_doubtful_groups(bool is_small) {
    const double width = real(bench_.unknowns.usual_width());
    const double variances = 2.0 * std::log(real(x_.size()) / width) + 3.5 + 2.5 * width;
    const Vector before = x_;
    if (is_small) {
      x_ = bench_.supports().without_faint_groups(x_, variances);
    } else {
      const Estimate estimate = bench_.refinement.evaluate(loss_, x_);
      const double variance = bench_.criterion.variance(estimate.size, estimate.cost);
      x_ = bench_.refinement.without_faint_groups(estimate, variances * variance);
      if (x_ != before) refit(loss_.weights);
    }
    if (x_ != before && !holds() && problem_.verdict.holds(as_iterate(problem_, before, outliers_)))
      x_ = before;
  }

  void refit(Vector weights, bool densely = false) {
    constexpr double kStall = 1e-3;
    // On the scale of the amplitudes' cost, for which the springs and the tolerance are made.
    double stiffness = 0.0;
    for (Index i = 0; i < weights.size(); ++i)
      stiffness += 4.0 * weights[i] * square(map_.amplitude(i)) / map_.balance(i);
    loss_.weights = real(map_.equations()) / stiffness * weights;
    Estimate estimate = bench_.refinement.fit(
        loss_, x_, densely ? Vector() : bench_.refinement.support_mask(x_), kStall);
    if (estimate.cost < kInfinity) x_ = std::move(estimate.x);
  }

  PhaseBench& bench_;
  Problem& problem_;
  MagnitudeMap& map_;
  Vector x_;
  IndexList outliers_;
  Loss loss_{map_};
};

}  // namespace sparseroot
