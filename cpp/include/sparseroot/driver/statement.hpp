// A system as methods see it: counted, weighted by its noise, and widened by its outliers; and the
// way back to the caller's terms.
#pragma once

#include "sparseroot/driver/setup.hpp"
#include "sparseroot/systems/counting.hpp"
#include "sparseroot/systems/outliers.hpp"
#include "sparseroot/systems/weighted.hpp"

namespace sparseroot {

class Statement {
 public:
  Statement(const System& system, const MethodSettings& settings, const Options& options,
            Context& context)
      : unknowns(describe_unknowns(system.structure(), options)),
        plain_(system.evaluator(context)),
        counted_(*plain_),
        noise_(std::holds_alternative<AutoSettings>(settings) ? options.sigma : Vector()) {
    const Index signal = unknowns.signal;
    if (unknowns.is_bounded())
      plain_->confine(unknowns.lower.head(signal), unknowns.upper.head(signal));
    if (options.sigma.size() > 0) {
      const Vector start = starting_point(unknowns, options).head(signal);
      top_ = &weighted_.emplace(counted_, noise_scales(counted_, options.sigma, start));
      assume_noise(noise_);
    }
    const bool has_scale = top_->offers().defined_everywhere;
    scale = options.scale;
    if (!scale && has_scale) scale = residual_scale(weighted_ ? *top_ : *plain_, options.outliers);
    units = choose_units(*top_, settings, options, scale);
    if (options.outliers) top_ = &widened_.emplace(*top_, units.outlier_gain);
  }

  const Unknowns unknowns;
  std::optional<double> scale;
  Units units;

  Evaluator& evaluator() const { return *top_; }

  // Cheap, and blind to the equations that are left out.
  double residual_norm(const Vector& f) const {
    return weighted_ ? safe_norm(unweighted(f)) : safe_norm(f);
  }

  void restate(const Iterate& iterate, Solution& solution) {
    solution.x = iterate.x.head(unknowns.signal);
    solution.outliers = units.outlier_gain * iterate.x.tail(unknowns.size - unknowns.signal);
    solution.f = iterate.f;
    if (weighted_) {
      assume_noise(Vector());
      plain_->residual(solution.x, solution.f);
      assume_noise(noise_);
      for (Index i = 0; i < solution.outliers.size(); ++i) {
        if (solution.outliers[i] == 0.0) continue;
        const double left = iterate.f[i] / weighted_->scales()[i];
        solution.outliers[i] = std::exchange(solution.f[i], left) - left;
      }
    }
    solution.residual_norm = safe_norm(solution.f);
    const Index calls = plain_->context().calls;
    solution.evaluations = calls > 0 ? calls : counted_.evaluations;
    solution.linearizations = counted_.linearizations;
  }

 private:
  // Outliers are judged by least squares.
  void assume_noise(const Vector& deviations) {
    if (plain_->channel() != nullptr)
      plain_->channel()->assume_noise(deviations, !unknowns.has_outliers());
  }

  Vector unweighted(const Vector& f) const {
    return (weighted_->scales().array() > 0.0).select(f.cwiseQuotient(weighted_->scales()), 0.0);
  }

  std::unique_ptr<Evaluator> plain_;
  CountingEvaluator counted_;
  Vector noise_;  // that the channel assumes; a Bregman method seeks a root of the plain equations
  std::optional<WeightedEvaluator> weighted_;
  std::optional<OutlierEvaluator> widened_;
  Evaluator* top_ = &counted_;
};

}  // namespace sparseroot
