// Random numbers that are the same with every standard library, whose distributions are not.
#pragma once

#include <cstdint>
#include <random>

#include "sparseroot/types.hpp"

namespace sparseroot {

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
