// Isotropic total variation (Rudin, Osher and Fatemi, 1992) within the bounds: the sum over a grid
// of the lengths of x's forward differences. Its proximal map takes fast gradient steps on the dual
// (Beck and Teboulle, 2009), and each call carries on from the last.
#pragma once

#include <array>

#include "sparseroot/core/parallel.hpp"
#include "sparseroot/core/unknowns.hpp"
#include "sparseroot/prior/line_variation.hpp"
#include "sparseroot/prior/prior.hpp"

namespace sparseroot {

// The steps of one proximal map. The next call carries on from there.
inline constexpr int kDualSteps = 6;

// One direction of a grid whose last index runs fastest, in reals.
struct Axis {
  Index stride;  // to the next point
  Index period;  // to where the next line begins

  bool has_next(Index j) const { return j % period < period - stride; }
};

inline std::vector<Axis> axes_of(const IndexList& shape, Index width) {
  std::vector<Axis> axes;
  for (auto size = shape.rbegin(); size != shape.rend(); width *= *size++) {
    if (*size > 1) axes.push_back({width, width * *size});
  }
  return axes;
}

class TotalVariation final : public Prior {
 public:
  // Every unknown has the same unit.
  TotalVariation(Context& context, const Unknowns& unknowns, const IndexList& shape, double unit)
      : context_(context),
        unknowns_(unknowns),
        unit_(unit),
        size_(unknowns.signal),
        axes_(axes_of(shape, unknowns.paired > 0 ? 2 : 1)),
        margin_(axes_.empty() ? 0 : axes_.back().stride),
        dual_(Singles::Zero(margin_ + size_, length(axes_))) {}

  // Of the dual in one call. All copies share it.
  std::shared_ptr<int> steps = std::make_shared<int>(kDualSteps);

  std::unique_ptr<Prior> clone() const override { return std::make_unique<TotalVariation>(*this); }

  void prox(Vector& z, double weight) const override {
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

  // A weight of the size of z's differences flattens nearly all of them.
  double weight_passing(const Vector& z, double /*entries*/) const override {
    const double varying = sum_over_points(z, [](const auto& squares) { return squares.sum(); });
    return std::sqrt((varying > 0.0 ? varying : z.head(size_).squaredNorm()) / real(size_));
  }

  double value(const Vector& z) const {
    const double width = unknowns_.paired > 0 ? 2.0 : 1.0;
    return sum_over_points(z, [](const auto& squares) { return squares.sqrt().sum(); }) / width;
  }

 private:
  static constexpr Index kChunk = 1024;
  template <class Scalar>
  using Chunk = Eigen::Array<Scalar, Eigen::Dynamic, 1, 0, kChunk, 1>;
  // In units of the weight all that the dual steps touch is of the order of 1, or only has a
  // direction that matters. So single precision will do, at twice the speed.
  using Singles = Eigen::ArrayXXf;
  struct Scratch {
    Singles ahead;  // the dual, with momentum
    Singles jumps;  // of z
    Singles room;   // from z to its two bounds
    Singles move;   // from z to x
  };

  // Bounds that are the same everywhere can be applied afterwards.
  bool is_plain_line() const {
    const auto is_even = [&](const Vector& side) {
      return side.size() == 0 || (side.head(size_).array() == side[0]).all();
    };
    return axes_.size() == 1 && unknowns_.paired == 0 && is_even(unknowns_.lower) &&
           is_even(unknowns_.upper);
  }

  template <class Body>
  void each_chunk(const Body& body) const {
    parallel_for(context_, ceil_div(size_, kChunk), 4.0 * real(dual_.size()),
                 [&](Index k) { body(k * kChunk, std::min(kChunk, size_ - k * kChunk)); });
  }

  // 0 at the end of each line.
  template <class Scalar>
  Chunk<Scalar> differences(const Scalar* x, const Axis& axis, Index first, Index count) const {
    using Values = Eigen::Map<const Eigen::Array<Scalar, Eigen::Dynamic, 1>>;
    const Index inside = std::clamp<Index>(size_ - axis.stride - first, 0, count);
    Chunk<Scalar> found(count);
    if (inside > 0)
      found.head(inside) = Values(x + first + axis.stride, inside) - Values(x + first, inside);
    for (Index end = (first / axis.period + 1) * axis.period; end - axis.stride < first + count;
         end += axis.period) {
      const Index from = std::max(end - axis.stride, first);
      found.segment(from - first, std::min(end, first + count) - from).setZero();
    }
    return found;
  }

  // -D' dual. The dual is 0 in its margin and at each line's end, so no edge is special.
  Chunk<float> divergence(const Singles& dual, Index first, Index count) const {
    Chunk<float> sum = Chunk<float>::Zero(count);
    for (Index a = 0; a < length(axes_); ++a) {
      sum += dual.col(a).segment(margin_ + first, count) -
             dual.col(a).segment(margin_ + first - axes_[a].stride, count);
    }
    return sum;
  }

  Chunk<double> bound(const Vector& side, Index first, Index count) const {
    return side.segment(first, count) * (1.0 / unit_);
  }

  // The two parts of a complex number share one length.
  template <class Scalar>
  void pool(Chunk<Scalar>& squares) const {
    for (Index j = 0; unknowns_.paired > 0 && j < squares.size(); j += 2)
      squares[j] = squares[j + 1] = squares[j] + squares[j + 1];
  }

  template <class Total>
  double sum_over_points(const Vector& z, const Total& total) const {
    Vector sums(ceil_div(size_, kChunk));
    each_chunk([&](Index first, Index count) {
      Chunk<double> squares = Chunk<double>::Zero(count);
      for (const Axis& axis : axes_) squares += differences(z.data(), axis, first, count).square();
      pool(squares);
      sums[first / kChunk] = total(squares);
    });
    return sums.sum();
  }

  void pose(const Vector& z, double weight) const {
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

  void find_move(Index first, Index count) const {
    auto move = scratch_->move.col(0).segment(first, count);
    move = divergence(scratch_->ahead, first, count);
    if (!unknowns_.is_bounded()) return;
    const auto room = scratch_->room.middleRows(first, count);
    move = move.max(room.col(0)).min(room.col(1));
  }

  void ascend(Index first, Index count, float momentum) const {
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

  Context& context_;
  const Unknowns& unknowns_;
  double unit_;
  Index size_;
  std::vector<Axis> axes_;
  Index margin_;
  mutable Singles dual_;  // a column for each axis; each point's entries lie in the unit ball
  std::shared_ptr<Scratch> scratch_ = std::make_shared<Scratch>();
};

}  // namespace sparseroot
