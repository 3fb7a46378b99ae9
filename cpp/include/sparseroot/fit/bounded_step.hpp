// A least-squares step that stays within the bounds.
#pragma once

#include "sparseroot/fit/objective.hpp"
#include "sparseroot/linalg/linear_model.hpp"

namespace sparseroot {

// The step in the model's scaled units, for a model built at `fit`. Unknowns that it would take out
// of bounds are pinned to them by a stiff spring, and released if the spring turns out to hold them
// back from the inside.
inline bool bounded_step(LinearModel& model, const Unknowns& unknowns, const Fit& fit,
                         const Vector& damping, Vector& step) {
  constexpr double kStiffness = 1e10;
  constexpr int kMostRounds = 12;
  constexpr int kRoundsWithRelease = 8;  // pinning and releasing could alternate for ever
  const Index bounded = unknowns.is_bounded() ? fit.size() : 0;
  const auto room = [&](Index c, double bound) {
    return std::isinf(bound) ? bound : (bound - fit.x[fit.support[c]]) * model.lengths()[c];
  };
  Vector springs = Vector::Zero(fit.size());
  Vector pins = Vector::Zero(fit.size());
  for (Index c = 0; c < bounded; ++c) {
    const Index j = fit.support[c];
    const double slope = model.gradient()[c];
    if (fit.x[j] == (slope > 0.0 ? unknowns.low(j) : unknowns.high(j)) && slope != 0.0) {
      springs[c] = kStiffness * (1.0 + damping[c]);
    }
  }
  bool changed = true;
  for (int round = 0; round < kMostRounds && changed; ++round) {
    if (!model.factor(springs + damping)) return false;
    // QR would hold one part of a complex number still where a phase is free.
    const bool is_plain = springs.isZero(0.0) && unknowns.paired == 0;
    step = is_plain ? model.step(fit.f, model.gradient())
                    : model.solve(springs.cwiseProduct(pins) - model.gradient());
    changed = false;
    for (Index c = 0; c < bounded; ++c) {
      const bool was_pinned = springs[c] > 0.0;
      const double allowed = std::clamp(step[c], room(c, unknowns.low(fit.support[c])),
                                        room(c, unknowns.high(fit.support[c])));
      const bool pinned = allowed != step[c] || (was_pinned && round >= kRoundsWithRelease);
      if (allowed != step[c]) pins[c] = allowed;
      changed = changed || pinned != was_pinned;
      springs[c] = pinned ? kStiffness * (1.0 + damping[c]) : 0.0;
      if (pinned) step[c] = pins[c] * (1.0 + 1e-12);  // clips to exactly the bound
    }
  }
  return step.allFinite();
}

// The fit after a step in the model's scaled units. It is not evaluated if it has not moved.
inline Fit moved(const Objective& objective, const LinearModel& model, const Fit& fit,
                 const Vector& step) {
  Fit trial{fit.x, fit.support, {}};
  trial.x(fit.support) += step.cwiseProduct(model.scales());
  objective.unknowns().clip(trial.x);
  if (trial.x != fit.x) objective.evaluate(trial);
  return trial;
}

}  // namespace sparseroot
