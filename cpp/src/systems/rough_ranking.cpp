#include "sparseroot/systems/rough_ranking.hpp"

namespace sparseroot {

void RoughRanking::observe(VectorIn f) {
  if (is_on_) lowest_ = std::min(lowest_, safe_norm(f));
  has_tried_ = true;
}

bool RoughRanking::will_do() {
  const double before = std::exchange(lowest_when_ranked_, lowest_);
  const bool stalled = std::exchange(has_tried_, false) && lowest_ > kLeastProgress * before;
  is_on_ = is_on_ && !stalled && ++rankings_ <= kMostRankings;
  return is_on_;
}

}  // namespace sparseroot
