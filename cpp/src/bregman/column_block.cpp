#include "bregman/column_block.hpp"

namespace sparseroot {

ColumnBlockMethod::ColumnBlockMethod(Problem& problem, const ColumnBlockSettings& settings,
                                     Vector lam, Vector dual, Vector& x)
    : BregmanMethod(problem, std::move(lam), std::move(dual), x),
      starts_(block_starts(problem, settings)),
      relaxation_(settings.gamma * (settings.delta > 0 ? settings.delta : default_delta(problem))),
      gradient_(x.size()),
      image_(problem.equations()),
      flat_since_(length(starts_) - 1, -1),
      sweep_(index_range(settings.shuffles ? length(flat_since_) : 0)) {
  bool even = true;
  for (Index b = 1; b < length(starts_); ++b) {
    even = even && starts_[b] == std::min(b * starts_[1], x.size());
  }
  if (even) problem.evaluator.expect_blocks(starts_[1]);
}

// g = J_B' f; dual_B -= delta gamma |g|^2 / |J_B g|^2 g
std::optional<Status> ColumnBlockMethod::step(Iterate& iterate) {
  const Index number = next_block();
  const Index first = starts_[number];
  auto gradient = gradient_.head(starts_[number + 1] - first);
  Jacobian& block = problem().evaluator.block(iterate.x, first, gradient.size());
  block.multiply_transposed(iterate.f, gradient);
  const double size = safe_norm(gradient);
  if (size == kInfinity) return Status::kDiverged;
  if (size == 0.0) return skip(number);
  gradient /= size;
  block.multiply(gradient, image_);
  const double gain = safe_norm(image_);
  if (gain == 0.0) return skip(number);
  ++moves_;
  flat_blocks_ = 0;
  return move(iterate, first, gradient, relaxation_ * (size / gain) / gain, true);
}

// A sweep is shuffled as it goes (Fisher and Yates).
Index ColumnBlockMethod::next_block() {
  if (sweep_.empty()) return problem().random.below(length(flat_since_));
  if (unvisited_ == 0) unvisited_ = length(sweep_);
  const Index drawn = problem().random.below(unvisited_--);
  std::swap(sweep_[drawn], sweep_[unvisited_]);
  return sweep_[unvisited_];
}

// On a linear system whose columns share a direction, as nonnegative ones do, each small block
// spends its step on that direction. One block of all the columns does not.
Index ColumnBlockMethod::chosen_block_size(const Problem& problem,
                                           const ColumnBlockSettings& settings) {
  const Index width = problem.unknowns.paired > 0 ? 2 : 1;
  const Index unknowns = problem.unknowns.size;
  if (settings.block_size > 0) return width * std::min(unknowns, settings.block_size);
  if (!problem.offers().cached_blocks) return unknowns;
  return ceil_div(unknowns, ceil_div(unknowns, 32));
}

// Where each block starts, then the end. A block is stretched to hold whole groups.
IndexList ColumnBlockMethod::block_starts(const Problem& problem,
                                          const ColumnBlockSettings& settings) {
  const Index size = chosen_block_size(problem, settings);
  IndexList starts{0};
  problem.unknowns.each_group([&](Index j, Index /*width*/) {
    if (j >= starts.back() + size) starts.push_back(j);
  });
  starts.push_back(problem.unknowns.size);
  return starts;
}

std::optional<Status> ColumnBlockMethod::skip(Index number) {
  if (std::exchange(flat_since_[number], moves_) != moves_) ++flat_blocks_;
  if (flat_blocks_ == length(flat_since_)) return Status::kStalled;
  return std::nullopt;
}

}  // namespace sparseroot
