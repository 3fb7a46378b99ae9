// Whether the intensities pin down a fit, judged from their linearisation on its support.
#pragma once

#include "sparseroot/phase/conjugate_directions.hpp"
#include "sparseroot/phase/magnitude_map.hpp"

namespace sparseroot {

// i x, for a complex x.
inline Vector turned(const Vector& x) {
  Vector turn(x.size());
  for (Index j = 0; j < x.size(); j += 2) turn.segment<2>(j) << -x[j + 1], x[j];
  return turn;
}

// Changes of the intensities that the support could make at second order, and mostly cannot at
// first order. Where it can, the support has no more equations than unknowns however many were
// measured, so it fits any data of the kind, and in many ways. A dense 1-D spectrum is such a case.
inline Vector second_order_change(MagnitudeMap& map, const Vector& mask, int draw) {
  const auto probe = [&](int variant) {
    const Vector lengths = map.column_squares().cwiseSqrt();
    Vector field;
    map.forward(
        map.precondition(generic_direction(map.unknowns(), variant).cwiseProduct(lengths), mask),
        field);
    return field;
  };
  Vector products = probe(10 + 2 * draw);
  products.array() *= probe(11 + 2 * draw).array();
  return products.reshaped(map.width(), map.equations()).colwise().sum();
}

// The Jacobian of the amplitudes, by products.
class Linearization {
 public:
  Linearization(MagnitudeMap& map, const Vector& x, Vector mask)
      : map_(map), x_(x), mask_(std::move(mask)) {
    map.forward(x, along_);
    for (Index i = 0; i < map.equations(); ++i) {
      map.put(along_, i, scale(i, map.at(along_, i)) * map.at(along_, i));
    }
  }

  // The share of a second-order change that is left by the best first-order one.
  double spare_share() {
    Vector left = target();
    const double first = left.squaredNorm();
    double previous = kInfinity;
    Vector move = Vector::Zero(x_.size());
    cancel(left, move,
           [&] { return left.squaredNorm() > 0.99 * std::exchange(previous, left.squaredNorm()); });
    return left.squaredNorm() / first;
  }

  // The same to rounding, by Gram and Schmidt; empty where that is too dear.
  std::optional<double> exact_spare_share(int draws) {
    constexpr double kMostWork = 3e7;
    const double size = mask_.size() == 0 ? real(x_.size()) : mask_.sum();
    if (real(map_.equations()) * square(size) > kMostWork ||
        (size > 16.0 && !map_.is_matrix() && 8.0 * size < real(map_.equations())))
      return std::nullopt;
    std::vector<Vector> basis;
    const auto orthogonalize = [&](Vector& v) {
      v.normalize();
      for (const Vector& unit : basis) v -= unit.dot(v) * unit;
    };
    for (Index j = 0; j < x_.size(); ++j) {
      if (mask_.size() > 0 && mask_[j] == 0.0) continue;
      map_.forward(Vector::Unit(x_.size(), j), other_);
      Vector column(map_.equations());
      for (Index i = 0; i < column.size(); ++i) column[i] = along(i).dot(map_.at(other_, i));
      orthogonalize(column);
      if (column.norm() > 1e-9) basis.push_back(column.normalized());
    }
    double share = 0.0;
    for (int draw = 0; draw < draws; ++draw) {
      Vector left = target(draw);
      orthogonalize(left);
      share += left.squaredNorm() / draws;
    }
    return share;
  }

  // True if no move but a turn of the phase leaves the amplitudes as they are: a generic move is
  // then all undone by cancelling its effect. False if that is not so, or takes too long to show.
  bool is_regular(bool has_phase) {
    constexpr double kUndone = 1e-4;  // of the square that one direction holds at first
    const Vector& squares = map_.column_squares();
    const Vector lengths = squares.cwiseSqrt();
    Vector move = map_.precondition(generic_direction(x_.size(), 5).cwiseProduct(lengths), mask_);
    Vector turn = has_phase ? turned(x_) : Vector::Zero(x_.size());
    if (has_phase) turn /= std::sqrt(weighted_squares(turn, squares));
    const auto is_undone = [&] {
      return weighted_squares(move - turn.cwiseProduct(squares).dot(move) * turn, squares) <
             kUndone;
    };
    Vector left(map_.equations());
    map_.forward(move, other_);
    for (Index i = 0; i < left.size(); ++i) left[i] = -along(i).dot(map_.at(other_, i));
    cancel(left, move, is_undone);
    return is_undone();
  }

 private:
  Phasor along(Index i) const { return map_.at(along_, i); }
  // From intensities to amplitudes, but within limits where the field is dark.
  double scale(Index i, const Phasor& field) const {
    const double dark = 1e-3 * map_.mean_intensity() / map_.balance(i);
    return std::sqrt(map_.weight(i) / (field.squaredNorm() + dark));
  }
  Vector target(int draw = 0) {
    other_.resize(0);
    Vector change = second_order_change(map_, mask_, draw);
    map_.forward(x_, other_);
    for (Index i = 0; i < change.size(); ++i) change[i] *= scale(i, map_.at(other_, i));
    return change;
  }

  // Adds to `move` what cancels `left` by least squares, until done().
  template <class Done>
  void cancel(Vector& left, Vector& move, const Done& done) {
    constexpr int kMostSteps = 200;
    ConjugateDirections directions;
    Vector slope;
    other_.resize(along_.size());
    for (int step = 0; step < kMostSteps && !done(); ++step) {
      for (Index i = 0; i < left.size(); ++i) map_.put(other_, i, left[i] * along(i));
      map_.adjoint(other_, slope);
      const Vector& direction = directions.next(slope, map_.precondition(slope, mask_));
      map_.forward(direction, other_);
      auto change = other_.head(left.size());
      for (Index i = 0; i < left.size(); ++i) change[i] = along(i).dot(map_.at(other_, i));
      const double t = slope.dot(direction) / change.squaredNorm();
      if (!std::isfinite(t)) return;
      move += t * direction;
      left -= t * change;
    }
  }

  MagnitudeMap& map_;
  const Vector& x_;
  Vector mask_;
  Vector along_;  // the gradient of each amplitude in its field
  Vector other_;
};

}  // namespace sparseroot
