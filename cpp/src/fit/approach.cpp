#include "fit/approach.hpp"

#include "core/thresholds.hpp"
#include "fit/model_error.hpp"

namespace sparseroot {

namespace {

// After these steps the trust region takes over.
constexpr int kApproachSteps = 15;
// Once the model's error is below this share of the noise, the weights may be the caller's.
constexpr double kSmallModelError = 0.3;

class Approach final : ModelErrorDescent {
 public:
  Approach(GaussNewton& steps, Fit start) : ModelErrorDescent(steps), best_(std::move(start)) {}

  Fit run() {
    Fit fit = best_;
    iterate(fit, kApproachSteps);
    objective_.set_loss(given_.loss());
    return std::move(best_);
  }

 private:
  static double typical(const Vector& sizes) { return quantile(sizes, 0.75); }

  void reweigh(Jacobian& jacobian, const Fit& fit) override {
    if (iteration_ == 0) guess_model_error(jacobian, fit, typical);
    objective_.set_weights(positive(model_variances().array() + square(noise_)).cwiseInverse());
  }

  bool goes_on(Fit& fit, bool has_moved) override {
    if (!has_moved) return false;
    objective_.report(fit);
    const Index spare = std::max<Index>(problem_.informative_equations - fit.size(), 1);
    noise_ = typical(modelled_.cwiseAbs()) * std::sqrt(real(fit.f.size()) / real(spare));
    const Vector missed = observe_model_error(fit);
    fit.cost = given_.cost(fit.f);
    const bool is_good = quantile(missed, kBulkQuantile) < kSmallModelError * noise_;
    if (is_good || fit.cost < best_.cost) best_ = fit;
    return !is_good && !given_.meets_target(fit);
  }

  const Objective given_ = objective_;
  Fit best_;
  double noise_ = typical(best_.f.cwiseAbs());
};

}  // namespace

Fit approach(GaussNewton& steps, Fit start) { return Approach(steps, std::move(start)).run(); }

}  // namespace sparseroot
