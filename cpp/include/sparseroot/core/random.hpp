// Random numbers that are the same with every standard library, whose distributions are not.
#pragma once

#include <cstdint>
#include <random>

#include "sparseroot/core/types.hpp"

namespace sparseroot {

// Fixed numbers of either sign with sizes in [0.5, 1], on which no equation is likely to cancel.
inline Vector generic_direction(Index size, int variant = 0) {
  Vector direction(size);
  auto state = static_cast<std::uint64_t>(variant);
  for (double& entry : direction) {
    state = state * 6364136223846793005U + 1442695040888963407U;
    const double share = static_cast<double>(state >> 11U) * 0x1p-53;
    entry = share < 0.5 ? share - 1.0 : share;
  }
  return direction;
}

class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  double uniform() { return static_cast<double>(engine_() >> 11U) * 0x1p-53; }
  double uniform(double low, double high) { return low + (high - low) * uniform(); }
  Index below(Index count) { return std::min(count - 1, scaled(count, uniform())); }

  double normal() {
    const double radius = std::sqrt(-2.0 * std::log(1.0 - uniform()));
    return radius * std::cos(6.283185307179586 * uniform());
  }

  Vector normal(Index size) {
    Vector values(size);
    for (double& value : values) value = normal();
    return values;
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace sparseroot
