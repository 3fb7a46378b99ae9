#include "phase/descent.hpp"

#include "phase/conjugate_directions.hpp"

namespace sparseroot {

double FieldLoss::measure(const Vector& field, Vector& downhill) const {
  double cost = 0.0;
  for (Index i = 0; i < map.equations(); ++i) {
    const Phasor value = map.at(field, i);
    const Misfit misfit = (*this)(i, value.squaredNorm());
    cost += misfit.weight * square(misfit.residual);
    map.put(downhill, i, -misfit.weight * misfit.residual * misfit.slope * value);
  }
  return cost;
}

double FieldLoss::curvature(const Vector& field, const Vector& change) const {
  double sum = 0.0;
  for (Index i = 0; i < map.equations(); ++i) {
    const Phasor value = map.at(field, i);
    const double along = square(value.dot(map.at(change, i)));
    if (along == 0.0) continue;
    sum += along * (is_on_amplitudes() ? map.weight(i) / (value.squaredNorm() + smoothing)
                                       : 4.0 * weights[i]);
  }
  return sum;
}

double descend(MagnitudeMap& map, const FieldLoss& loss, const Unknowns& unknowns,
               const DescentPlan& plan, Vector& x, const Progress& progress) {
  constexpr int kStepsBetweenChecks = 10;
  Vector field, other(map.rows()), negative_gradient, excess;
  map.forward(x, field);
  const auto measure = [&] {
    const double cost = loss.measure(field, other);
    if (!unknowns.is_bounded()) return cost;
    excess = x - x.cwiseMax(unknowns.lower).cwiseMin(unknowns.upper);
    return cost + weighted_squares(excess, map.column_squares());
  };

  ConjugateDirections directions;
  double cost = measure();
  double checkpoint = cost;
  double caution = 1.0;
  for (Index step = 1; step <= plan.most_steps && cost > plan.enough; ++step) {
    map.adjoint(other, negative_gradient);
    if (unknowns.is_bounded()) negative_gradient -= excess.cwiseProduct(map.column_squares());
    const Vector& direction =
        directions.next(negative_gradient, map.precondition(negative_gradient, plan.mask));
    map.forward(direction, other);
    double curvature = loss.curvature(field, other);
    if (unknowns.is_bounded()) {
      curvature +=
          weighted_squares((excess.array() != 0.0).select(direction, 0.0), map.column_squares());
    }
    const double t = caution * negative_gradient.dot(direction) / curvature;
    if (!std::isfinite(t)) break;
    x += t * direction;
    field += t * other;
    const double before = std::exchange(cost, measure());
    caution = cost > before ? 0.5 * caution : std::min(1.0, 2.0 * caution);
    if (cost > before) directions.forget();
    if (std::abs(before - cost) < 1e-4 * plan.stall * cost) break;
    if (step % kStepsBetweenChecks != 0) continue;
    progress(x);
    if (cost > (1.0 - plan.stall) * std::exchange(checkpoint, cost)) break;
  }
  return cost;
}

}  // namespace sparseroot
