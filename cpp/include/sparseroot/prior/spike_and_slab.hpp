// The prior behind message passing: each group is zero, or else Gaussian (half-Gaussian if it may
// not be negative) or of about one size. The share of nonzeros is learnt as the messages settle.
#pragma once

#include "sparseroot/support/support.hpp"

namespace sparseroot {

struct PriorGuess {
  double share = 0.4;     // nonzeros per equation
  double evenness = 0.0;  // the part of a nonzero's mean square that is a common size
};

class SpikeAndSlab {
 public:
  // `energy` is the expected squared norm.
  SpikeAndSlab(const Problem& problem, double energy, const PriorGuess& guess)
      : mean(problem.unknowns.size),
        variance(problem.unknowns.size),
        unknowns_(problem.unknowns),
        equations_per_unknown_(real(problem.equations()) / real(unknowns_.size)),
        density_(std::min(guess.share * equations_per_unknown_, 0.5)),
        energy_(energy),
        evenness_(guess.evenness),
        activity_(Vector::Constant(unknowns_.size, density_)) {}

  Vector mean, variance;  // of the latest posterior
  bool holds_density = false;

  // The posterior under the likelihood exp(field x - precision x^2 / 2) for each unknown.
  void observe(const Vector& field, const Vector& precision) {
    const double slab = mean_square();
    const double prior_odds = std::log(density_ / (1.0 - density_));
    unknowns_.each_group([&](Index first, Index width) {
      double odds = prior_odds;
      for (Index j = first; j < first + width; ++j)
        odds += evenness_ > 0.0 ? observe_even(j, field[j], precision[j], slab)
                                : observe(j, field[j], precision[j], slab);
      const double active = unknowns_.free[first] ? 1.0 : 1.0 / (1.0 + std::exp(-odds));
      for (Index j = first; j < first + width; ++j) {
        activity_[j] = active;
        variance[j] = active * (variance[j] + (1.0 - active) * square(mean[j]));
        mean[j] *= active;
      }
    });
    if (holds_density) return;
    const double densest = std::min(0.6 * equations_per_unknown_, 0.95);
    density_ = std::clamp(activity_.mean(), std::min(densest, 1.0 / real(mean.size())), densest);
  }

  // Of a nonzero.
  double mean_square() const { return energy_ / (real(unknowns_.size) * density_); }

  double expected_nonzeros() const { return activity_.sum(); }

  void learn_energy() { energy_ = mean.squaredNorm() + variance.sum(); }

  // x on the free unknowns and the likeliest others, `budget` in all.
  Vector likeliest(const Vector& x, Index budget) const {
    Ranking ranking;
    unknowns_.each_group([&](Index j, Index /*width*/) {
      if (!unknowns_.free[j] && activity_[j] > 0.0) ranking.emplace_back(activity_[j], j);
    });
    return keep_best(unknowns_, std::move(ranking), budget, x);
  }

 private:
  // Sets the slab's posterior moments and returns its log odds against the spike.
  double observe(Index j, double field, double precision, double slab) {
    variance[j] = 1.0 / (precision + 1.0 / slab);
    const double deviation = std::sqrt(variance[j]);
    double z = field * deviation;
    double odds = 0.5 * std::log(variance[j] / slab);
    double shift = 0.0;
    if (unknowns_.low(j) == 0.0) {
      z = std::max(z, -20.0);
      const double mass = std::erfc(-z * 0.7071067811865476);
      shift = 0.7978845608028654 * std::exp(-0.5 * z * z) / mass;
      variance[j] *= std::max(1.0 - shift * (shift + z), 1e-4);
      odds += std::log(mass);
    }
    mean[j] = (z + shift) * deviation;
    return odds + 0.5 * z * z;
  }

  // The same for a slab of two narrow Gaussians, one for each sign that is allowed.
  double observe_even(Index j, double field, double precision, double slab) {
    const double spread = (1.0 - evenness_) * slab;
    const double pull = std::sqrt(evenness_ * slab) / spread;
    const double narrowed = 1.0 / (precision + 1.0 / spread);
    const double lean = narrowed * field * pull;
    const bool is_signed = unknowns_.low(j) < 0.0;
    const double sign = is_signed ? std::tanh(lean) : 1.0;
    mean[j] = narrowed * (field + pull * sign);
    variance[j] = narrowed + square(narrowed * pull) * (1.0 - square(sign));
    return 0.5 * (std::log(narrowed / spread) + narrowed * square(field) +
                  (narrowed - spread) * square(pull)) +
           (is_signed ? std::abs(lean) - std::log1p(std::abs(sign)) : lean);
  }

  const Unknowns& unknowns_;
  double equations_per_unknown_;
  double density_;
  double energy_;
  double evenness_;
  Vector activity_;
};

}  // namespace sparseroot
