#include "outliers/robust_descent.hpp"

#include "core/thresholds.hpp"
#include "outliers/reweighting.hpp"

namespace sparseroot {

namespace {

// The residual, in standard deviations, that halves an equation's weight when very many may be
// wrong.
constexpr double kSevereTolerance = 0.5;
// The rounds in which the best equations draw the fit to them.
constexpr int kSevereRounds = 15;

}  // namespace

Flags RobustDescent::run(Fit& fit) {
  flags_ = Flags::Constant(fit.f.size(), false);
  iterate(fit, kReweightings);
  return flags_;
}

void RobustDescent::reweigh(Jacobian& jacobian, const Fit& fit) {
  measurements_.size_terms(jacobian, fit);
  if (iteration_ == 0) {
    // Until there is a fit, only extreme residuals stand out.
    guess_model_error(jacobian, fit,
                      [&](const Vector& sizes) { return measurements_.typical(sizes); });
    measurements_.set_noise(measurements_.typical(fit.f.cwiseAbs()));
    set_sound();
    variances_ = sound_ + fit.f.cwiseAbs2();
  }
  // A constraint is more likely to be right than the equations that check it, so only the review
  // may flag it.
  variances_ = measurements_.is_constraint.select(sound_, variances_);
  objective_.set_weights(measurements_.weights(variances_));
}

bool RobustDescent::has_converged(Fit& /*fit*/) {
  redundancy_ = spread_of(problem_.context(), steps_.model()).redundancy;
  return false;
}

bool RobustDescent::goes_on(Fit& fit, bool has_moved) {
  constexpr int kSettledRounds = 3;
  objective_.report(fit);
  const double noise_before = measurements_.noise;
  const Flags flags_before = std::exchange(flags_, weigh_evidence());
  // If the noise estimate fell all at once, borderline equations would be fixed before they had
  // settled.
  measurements_.noise = std::max(measurements_.noise, 0.01 * noise_before);
  const bool is_severe = is_severe_ && iteration_ < kSevereRounds;
  const bool is_linear = update_variances(fit, is_severe ? kSevereTolerance : kOutlierTolerance);
  const bool is_sinking =
      measurements_.noise < kSinking * noise_before && measurements_.is_above_rounding();
  if (is_severe || is_sinking || (has_moved && !is_linear)) return true;
  if (!flags_.any() && !flags_before.any()) return false;
  const Index changed = (flags_ != flags_before).count();
  settled_rounds_ += changed == 0 ? 2 : 1;
  const bool can_be_reviewed = flags_.count() > 20 && 10 * changed < flags_.count();
  return !can_be_reviewed && settled_rounds_ < kSettledRounds;
}

// Measures the noise on the latest step's model, and returns the equations that exceed it.
Flags RobustDescent::weigh_evidence() {
  const Vector& residual = modelled_;
  std::vector<Deviation> deviations;
  std::vector<double> sizes;
  for (const Index i : measurements_.measured) {
    const double unit = std::sqrt(sound_[i]);
    deviations.push_back(
        Deviation::within_fit(residual[i] / unit, sound_[i] / variances_[i], redundancy_[i]));
    // An equation that nothing checks says nothing of the noise.
    if (deviations.back().fit_variance < 1e4)
      sizes.push_back(unit * std::sqrt(deviations.back().z_squared()));
  }
  if (!sizes.empty())
    measurements_.set_noise(noise_by_median(VectorView(sizes.data(), length(sizes))));
  measurements_.outlier_prior.learn(deviations);
  Flags flags = Flags::Constant(residual.size(), false);
  for (Index k = 0; k < length(deviations); ++k) {
    const Index i = measurements_.measured[k];
    flags[i] =
        variances_[i] > 2.0 * sound_[i] && measurements_.outlier_prior.odds(deviations[k]) > 0.0;
  }
  return flags;
}

// True if the model's error has become small beside the noise.
bool RobustDescent::update_variances(const Fit& fit, double tolerance) {
  const Vector& residual = modelled_;
  const bool was_ignored = ignores_model_error();
  const Vector missed = observe_model_error(fit);
  const Vector noise = measurements_.sound_variances();
  const Eigen::ArrayXd ratios = missed.array().square() / noise.array();
  const bool is_linear = was_ignored && (ratios < 1.0).cast<double>().mean() >= 0.99;
  const bool is_small = (ratios < 0.1).cast<double>().mean() >= 0.9;
  if (is_small) ignore_model_error();
  set_sound();
  Vector excess = Vector::Zero(residual.size());
  for (const Index i : measurements_.measured)
    excess[i] = excess_variance(residual[i], redundancy_[i], tolerance);
  variances_ = sound_ + measurements_.pooled(excess);
  return is_linear;
}

}  // namespace sparseroot
