// Relaxed reflections (Elser's RRR) between the fields that have the measured amplitudes and those
// of an allowed x. Unlike a descent, the iteration cannot rest where the two sets only come close.
#pragma once

#include "sparseroot/core/unknowns.hpp"
#include "sparseroot/phase/magnitude_map.hpp"

namespace sparseroot {

class Reflections {
 public:
  // An allowed x is within the bounds and has at most `groups` nonzero groups that are not free.
  Reflections(MagnitudeMap& map, const Unknowns& unknowns, Index groups)
      : map_(map), unknowns_(unknowns), groups_(groups), other_(map.rows()) {}

  void start_at(const Vector& x) {
    x_ = x;
    map_.forward(x_, fitted_);
    field_ = fitted_;
  }

  void start_anywhere(Random& random) {
    x_.setZero(map_.unknowns());
    fitted_.setZero(map_.rows());
    field_.resize(map_.rows());
    const double size = 1e-6 * std::sqrt(map_.mean_intensity());
    for (double& part : field_) part = size * random.uniform(-1.0, 1.0);
    for (Index i = 0; i < map_.equations(); ++i)
      map_.put(field_, i, measured(i, map_.at(field_, i)));
    project();
  }

  // The best x of about `steps` steps, or of more while they gain fast. The first few do not
  // count, so that a start in a trap has left it.
  Vector run(Index steps) {
    constexpr Index kLeaving = 20;
    constexpr Index kGrace = 40;
    constexpr double kClose = 1e-5;
    Vector best = x_;
    double lowest = kInfinity;
    double milestone = kInfinity;
    for (Index step = 0; step < steps && lowest > kClose * map_.energy(); ++step) {
      const double cost = reflect();
      if (!std::isfinite(cost)) break;
      if (cost < lowest && step >= kLeaving) {
        lowest = cost;
        best = x_;
      }
      if (lowest < 0.5 * milestone) {
        milestone = lowest;
        steps = std::max(steps, step + kGrace);
      }
      project();
    }
    return best;
  }

 private:
  static constexpr double kRelaxation = 0.5;

  // The nearest value with the measured amplitude, as far as that is trusted.
  Phasor measured(Index i, const Phasor& value) const {
    const double size = value.norm();
    const double wanted = size + map_.trust(i) * (map_.amplitude(i) - size);
    return size > 0.0 ? Phasor(wanted / size * value) : Phasor(wanted, 0.0);
  }

  // Returns the cost of x. Roots and quotients are taken in passes of their own, several at a time.
  double reflect() {
    const Index width = map_.width();
    const auto sizes_of = [&](const Vector& field) {
      if (width == 1) {
        sizes_ = field.array().abs();
        return;
      }
      sizes_ = Eigen::Map<const Eigen::Matrix2Xd>(field.data(), 2, map_.equations())
                   .colwise()
                   .squaredNorm();
      sizes_ = sizes_.sqrt();
    };
    sizes_of(fitted_);
    const double cost = map_.weighted_sum((sizes_ - map_.amplitudes().array()).square());
    other_ = 2.0 * fitted_ - field_;
    sizes_of(other_);
    if (map_.trust().size() == 0 && sizes_.minCoeff() > 0.0) {
      sizes_ = map_.amplitudes().array() / sizes_;
      for (Index i = 0; i < map_.equations(); ++i)
        map_.put(other_, i, sizes_[i] * map_.at(other_, i));
    } else {
      for (Index i = 0; i < map_.equations(); ++i)
        map_.put(other_, i, measured(i, map_.at(other_, i)));
    }
    field_ += kRelaxation * (other_ - fitted_);
    return cost;
  }

  // One step towards the allowed x whose field is nearest. With orthogonal columns it gets there.
  void project() {
    other_ = field_ - fitted_;
    for (Index i = 0; map_.is_balanced() && i < map_.equations(); ++i)
      map_.put(other_, i, map_.balance(i) * map_.at(other_, i));
    map_.adjoint(other_, slope_);
    const Vector step = map_.precondition(slope_, mask_);
    x_ += (map_.is_orthogonal() ? 1.0 : best_length(step)) * step;
    unknowns_.clip(x_);
    if (is_sparse()) shrink();
    map_.forward(x_, fitted_);
  }

  // The best length for the part of the step that is likely to be kept.
  double best_length(Vector step) {
    if (is_sparse() && !x_.isZero(0.0)) step = (x_.array() != 0.0).select(step, 0.0);
    map_.forward(step, other_);
    double bend = 0.0;
    for (Index i = 0; i < map_.equations(); ++i) {
      bend += map_.balance(i) * map_.at(other_, i).squaredNorm();
    }
    return bend > 0.0 ? slope_.dot(step) / bend : 1.0;
  }

  bool is_sparse() const { return groups_ < map_.unknowns(); }

  // A cut with a rounded edge, which works when it keeps up to twice as many groups as x has.
  void shrink() {
    effects_ = x_.cwiseAbs2().cwiseProduct(map_.column_squares());
    ranked_.clear();
    unknowns_.each_group([&](Index j, Index width) {
      for (Index k = j + 1; k < j + width; ++k) effects_[j] += effects_[k];
      if (!unknowns_.free[j] && effects_[j] > 0.0) ranked_.push_back(effects_[j]);
    });
    if (length(ranked_) <= groups_) return;
    std::nth_element(ranked_.begin(), ranked_.begin() + groups_, ranked_.end(), std::greater());
    const double cut = ranked_[groups_];
    unknowns_.each_group([&](Index j, Index width) {
      if (unknowns_.free[j]) return;
      const double kept = 1.0 - square(square(cut / std::max(cut, effects_[j])));
      for (Index k = j; k < j + width; ++k) x_[k] *= kept;
    });
    map_.context().spend(40.0 * real(x_.size()));
  }

  MagnitudeMap& map_;
  const Unknowns& unknowns_;
  Index groups_;
  Vector x_, slope_;
  Vector mask_ = Vector::Ones(is_sparse() ? map_.unknowns() : 0);
  Vector field_, fitted_, other_;  // fitted_ = A x_
  Vector effects_;                 // of each group, at its first unknown
  Eigen::ArrayXd sizes_;
  std::vector<double> ranked_;
};

}  // namespace sparseroot
