#include "phase/noise_law.hpp"

namespace sparseroot {

Vector noise_weights(const MagnitudeMap& map, const Vector& fitted, const Vector& measured) {
  constexpr Index kMostSampled = 20'000;
  constexpr double kLeastFloor = 1e-4;
  constexpr double kMostFloor = 1e4;
  constexpr double kSignificant = 4.0;  // in twice the log likelihood
  const Index stride = odd(ceil_div(map.equations(), kMostSampled));
  const auto weight = [&](Index i, double floor, bool own_units) {
    const double unit = own_units ? map.balance(i) : 1.0;
    return unit / (fitted[i] + floor / unit);
  };
  double best = kInfinity;
  std::pair chosen(kMostFloor * map.mean_intensity(), false);
  for (const bool own_units : {false, true}) {
    if (own_units && !map.is_balanced()) break;
    double share = kMostFloor;
    while (share >= kLeastFloor) {
      const double floor = share * map.mean_intensity();
      const bool is_uniform = share == kMostFloor;
      share /= share > 100.0 ? 100.0 : 2.0;
      double squares = 0.0, logs = 0.0, count = 0.0;
      for (Index i = 0; i < map.equations(); i += stride) {
        if (map.trust(i) == 0.0) continue;
        const double w = weight(i, floor, own_units);
        squares += w * square(fitted[i] - measured[i]);
        logs += std::log(w);
        ++count;
      }
      // Below one photon, a dark pixel that the fit has hit by chance would count for too much.
      if (floor < squares / count) break;
      const double misfit = count * std::log(squares) - logs - (is_uniform ? kSignificant : 0.0);
      if (misfit >= best) continue;
      best = misfit;
      chosen = {floor, own_units};
    }
  }
  Vector weights(map.equations());
  for (Index i = 0; i < weights.size(); ++i) weights[i] = weight(i, chosen.first, chosen.second);
  return weights;
}

}  // namespace sparseroot
