// A tensor that is read in place can rank the unknowns by rows alone, which is cheap and rough.
#pragma once

#include <utility>

#include "sparseroot/core/types.hpp"

namespace sparseroot {

// Rough rankings serve for as long as they lower the residual, and then never again.
class RoughRanking {
 public:
  explicit RoughRanking(bool is_available = false) : is_on_(is_available) {}

  void observe(VectorIn f) {
    if (is_on_) lowest_ = std::min(lowest_, safe_norm(f));
    has_tried_ = true;
  }

  // Whether the ranking that is now due may be rough.
  bool will_do() {
    const double before = std::exchange(lowest_when_ranked_, lowest_);
    const bool stalled = std::exchange(has_tried_, false) && lowest_ > kLeastProgress * before;
    is_on_ = is_on_ && !stalled && ++rankings_ <= kMostRankings;
    return is_on_;
  }

 private:
  static constexpr double kLeastProgress = 0.97;
  static constexpr int kMostRankings = 20;

  bool is_on_;
  int rankings_ = 0;
  bool has_tried_ = false;     // a point, since the latest ranking
  double lowest_ = kInfinity;  // of the residual's norms
  double lowest_when_ranked_ = kInfinity;
};

}  // namespace sparseroot
