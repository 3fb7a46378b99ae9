#include "outliers/reweighting.hpp"

#include "core/thresholds.hpp"
#include "outliers/cauchy.hpp"

namespace sparseroot {

namespace {

// The deviations at which an equation's weight is halved when very many may be wrong.
constexpr double kSevereTolerance = 0.5;
// The rounds in which the best equations draw the fit to them.
constexpr int kSevereRounds = 15;

}  // namespace

Reweighting::Reweighting(GaussNewton& steps, Meters& meters)
    : steps_(steps),
      objective_(steps.objective()),
      problem_(objective_.problem()),
      meters_(meters) {}

Flags Reweighting::run(Fit& fit, bool severe) {
  constexpr int kSettledRounds = 3;
  Flags flags = Flags::Constant(fit.f.size(), false);
  for (int round = 0, settled = 0; round < kReweightings && settled < kSettledRounds; ++round) {
    if (!prepare(fit, round == 0)) break;
    const Vector redundancy = spread_of(problem_.context(), steps_.model()).redundancy;
    modelled_ = steps_.modelled(fit);
    const bool has_moved = steps_.natural_step(fit, kMostHalvings);
    objective_.report(fit);
    const double noise_before = meters_.noise;
    const Flags flags_before = std::exchange(flags, weigh_evidence(redundancy));
    // Were the noise to collapse at once, doubts that take some rounds to settle would freeze.
    meters_.noise = std::max(meters_.noise, 0.01 * noise_before);
    const bool is_severe = severe && round < kSevereRounds;
    const bool is_linear =
        reweigh(fit, redundancy, is_severe ? kSevereTolerance : kOutlierTolerance);
    const bool is_sinking = meters_.noise < kSinking * noise_before && meters_.is_above_rounding();
    if (is_severe || is_sinking || (has_moved && !is_linear)) continue;
    if (!flags.any() && !flags_before.any()) break;
    const Index changed = (flags != flags_before).count();
    settled += changed == 0 ? 2 : 1;
    if (flags.count() > 20 && 10 * changed < flags.count()) break;  // the review does the rest
  }
  return flags;
}

bool Reweighting::prepare(Fit& fit, bool is_first) {
  Jacobian& jacobian = problem_.evaluator.linearize(fit.x, fit.support);
  meters_.size_terms(jacobian, fit);
  if (is_first) begin(jacobian, fit);
  // A constraint is likelier right than its witnesses are, and is left to the review.
  variances_ = meters_.is_constraint.select(sound_, variances_);
  objective_.set_weights(meters_.weights(variances_));
  fit.cost = objective_.cost(fit.f);
  return steps_.prepare(jacobian, fit);
}

// Until there is a fit, only wild residuals stand out.
void Reweighting::begin(Jacobian& jacobian, const Fit& fit) {
  model_error_.begin(jacobian, problem_.unknowns, fit,
                     [&](const Vector& sizes) { return meters_.typical(sizes); });
  meters_.set_noise(meters_.typical(fit.f.cwiseAbs()));
  set_sound();
  variances_ = sound_ + fit.f.cwiseAbs2();
}

// Measures the noise on the latest step's model, and returns the equations that exceed it.
Flags Reweighting::weigh_evidence(const Vector& redundancy) {
  const Vector& residual = modelled_;
  std::vector<Deviation> deviations;
  std::vector<double> sizes;
  for (const Index i : meters_.measured) {
    const double unit = std::sqrt(sound_[i]);
    deviations.push_back(
        Deviation::within_fit(residual[i] / unit, sound_[i] / variances_[i], redundancy[i]));
    // An equation that nothing checks says nothing of the noise.
    if (deviations.back().fit_variance < 1e4)
      sizes.push_back(unit * std::sqrt(deviations.back().z_squared()));
  }
  if (!sizes.empty()) meters_.set_noise(noise_by_median(VectorView(sizes.data(), length(sizes))));
  meters_.suspicion.learn(deviations);
  Flags flags = Flags::Constant(residual.size(), false);
  for (Index k = 0; k < length(deviations); ++k) {
    const Index i = meters_.measured[k];
    flags[i] = variances_[i] > 2.0 * sound_[i] && meters_.suspicion.odds(deviations[k]) > 0.0;
  }
  return flags;
}

// True if the model's error has become small beside the noise.
bool Reweighting::reweigh(const Fit& fit, const Vector& redundancy, double tolerance) {
  const Vector& residual = modelled_;
  const Vector missed = (fit.f - residual).cwiseAbs();
  const Vector noise = meters_.sound_variances();
  const Eigen::ArrayXd ratios = missed.array().square() / noise.array();
  const bool is_linear =
      model_error_.is_dismissed() && (ratios < 1.0).cast<double>().mean() >= 0.99;
  const bool is_small = (ratios < 0.1).cast<double>().mean() >= 0.9;
  model_error_.observe(missed);
  if (is_small) model_error_.dismiss();
  set_sound();
  Vector excess = Vector::Zero(residual.size());
  for (const Index i : meters_.measured)
    excess[i] = excess_variance(residual[i], redundancy[i], tolerance);
  variances_ = sound_ + meters_.pooled(excess);
  return is_linear;
}

}  // namespace sparseroot
