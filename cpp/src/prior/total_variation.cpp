#include "prior/total_variation.hpp"

#include "prior/line_variation.hpp"

namespace sparseroot {

std::vector<Axis> axes_of(const IndexList& shape, Index width) {
  std::vector<Axis> axes;
  for (auto size = shape.rbegin(); size != shape.rend(); width *= *size++) {
    if (*size > 1) axes.push_back({width, width * *size});
  }
  return axes;
}

TotalVariation::TotalVariation(Context& context, const Unknowns& unknowns, const IndexList& shape,
                               double unit)
    : context_(context),
      unknowns_(unknowns),
      unit_(unit),
      size_(unknowns.signal),
      axes_(axes_of(shape, unknowns.paired > 0 ? 2 : 1)),
      margin_(axes_.empty() ? 0 : axes_.back().stride),
      dual_(Singles::Zero(margin_ + size_, length(axes_))) {}

void TotalVariation::prox(Vector& z, double weight) const {
  z.tail(z.size() - size_).setZero();
  if (is_plain_line()) {
    shrink_line(z.head(size_), weight);
  } else if (weight > 0.0) {
    pose(z, weight);
    double nesterov_t = 1.0;
    for (int step = 0; step < *steps; ++step) {
      const auto momentum = static_cast<float>(next_momentum(nesterov_t));
      each_chunk([&](Index first, Index count) { find_move(first, count); });
      each_chunk([&](Index first, Index count) { ascend(first, count, momentum); });
    }
  }
  each_chunk([&](Index first, Index count) {
    auto x = z.segment(first, count).array();
    x += weight * divergence(dual_, first, count).cast<double>();
    if (unknowns_.is_bounded())
      x = x.max(bound(unknowns_.lower, first, count)).min(bound(unknowns_.upper, first, count));
  });
}

double TotalVariation::weight_for_nonzeros(const Vector& z, double /*entries*/) const {
  const double varying = sum_over_points(z, [](const auto& squares) { return squares.sum(); });
  return std::sqrt((varying > 0.0 ? varying : z.head(size_).squaredNorm()) / real(size_));
}

double TotalVariation::value(const Vector& z) const {
  const double width = unknowns_.paired > 0 ? 2.0 : 1.0;
  return sum_over_points(z, [](const auto& squares) { return squares.sqrt().sum(); }) / width;
}

// Bounds that are the same everywhere can be applied afterwards.
bool TotalVariation::is_plain_line() const {
  const auto is_even = [&](const Vector& side) {
    return side.size() == 0 || (side.head(size_).array() == side[0]).all();
  };
  return axes_.size() == 1 && unknowns_.paired == 0 && is_even(unknowns_.lower) &&
         is_even(unknowns_.upper);
}

// -D' dual. The dual is 0 in its margin and at each line's end, so no edge is special.
TotalVariation::Chunk<float> TotalVariation::divergence(const Singles& dual, Index first,
                                                        Index count) const {
  Chunk<float> sum = Chunk<float>::Zero(count);
  for (Index a = 0; a < length(axes_); ++a) {
    sum += dual.col(a).segment(margin_ + first, count) -
           dual.col(a).segment(margin_ + first - axes_[a].stride, count);
  }
  return sum;
}

void TotalVariation::pose(const Vector& z, double weight) const {
  Scratch& own = *scratch_;
  own.ahead = dual_;
  own.jumps.resize(size_, length(axes_));
  own.room.resize(unknowns_.is_bounded() ? size_ : 0, 2);
  own.move.resize(size_, 1);
  const auto in_weights = [weight](const Chunk<double>& values) -> Chunk<float> {
    constexpr double kLargest = 1e17;  // its square is a float
    return (values * (1.0 / weight)).max(-kLargest).min(kLargest).cast<float>();
  };
  each_chunk([&](Index first, Index count) {
    for (Index a = 0; a < length(axes_); ++a) {
      own.jumps.col(a).segment(first, count) =
          in_weights(differences(z.data(), axes_[a], first, count));
    }
    for (Index side = 0; side < 2 && unknowns_.is_bounded(); ++side) {
      own.room.col(side).segment(first, count) =
          in_weights(bound(side == 0 ? unknowns_.lower : unknowns_.upper, first, count) -
                     z.segment(first, count).array());
    }
  });
}

void TotalVariation::find_move(Index first, Index count) const {
  auto move = scratch_->move.col(0).segment(first, count);
  move = divergence(scratch_->ahead, first, count);
  if (!unknowns_.is_bounded()) return;
  const auto room = scratch_->room.middleRows(first, count);
  move = move.max(room.col(0)).min(room.col(1));
}

void TotalVariation::ascend(Index first, Index count, float momentum) const {
  Scratch& own = *scratch_;
  const float stride = 0.25F / static_cast<float>(length(axes_));
  Chunk<float> squares = Chunk<float>::Zero(count);
  for (Index a = 0; a < length(axes_); ++a) {
    auto ahead = own.ahead.col(a).segment(margin_ + first, count);
    ahead += stride * (own.jumps.col(a).segment(first, count) +
                       differences(own.move.data(), axes_[a], first, count));
    squares += ahead.square();
  }
  pool(squares);
  squares = squares.max(1.0F).sqrt().inverse();
  for (Index a = 0; a < length(axes_); ++a) {
    auto ahead = own.ahead.col(a).segment(margin_ + first, count);
    auto dual = dual_.col(a).segment(margin_ + first, count);
    const Chunk<float> moved = ahead * squares;
    ahead = moved + momentum * (moved - dual);
    dual = moved;
  }
}

}  // namespace sparseroot
