// Isotropic total variation (Rudin, Osher and Fatemi, 1992) within the bounds: the sum over a grid
// of the lengths of x's forward differences. Its proximal map takes fast gradient steps on the dual
// (Beck and Teboulle, 2009), and each call carries on from the last.
#pragma once

#include <array>

#include "core/unknowns.hpp"
#include "prior/prior.hpp"
#include "sparseroot/core/parallel.hpp"

namespace sparseroot {

// The steps of one proximal map. The next call carries on from there.
inline constexpr int kDualSteps = 6;

// One direction of a grid whose last index runs fastest, in reals.
struct Axis {
  Index stride;  // to the next point
  Index period;  // to where the next line begins

  bool has_next(Index j) const { return j % period < period - stride; }
};

std::vector<Axis> axes_of(const IndexList& shape, Index width);

class TotalVariation final : public Prior {
 public:
  // Every unknown has the same unit.
  TotalVariation(Context& context, const Unknowns& unknowns, const IndexList& shape, double unit);

  // Of the dual in one call. All copies share it.
  std::shared_ptr<int> steps = std::make_shared<int>(kDualSteps);

  std::unique_ptr<Prior> clone() const override { return std::make_unique<TotalVariation>(*this); }

  void prox(Vector& z, double weight) const override;

  // A weight of the size of z's differences flattens nearly all of them.
  double weight_for_nonzeros(const Vector& z, double /*entries*/) const override;

  double value(const Vector& z) const override;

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

  bool is_plain_line() const;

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

  Chunk<float> divergence(const Singles& dual, Index first, Index count) const;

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

  void pose(const Vector& z, double weight) const;
  void find_move(Index first, Index count) const;
  void ascend(Index first, Index count, float momentum) const;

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
