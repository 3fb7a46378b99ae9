// Soft-thresholded fits along a falling threshold, for signals that are only nearly sparse. Each is
// found from the last by accelerated proximal steps, which need only products with the Jacobian.
#pragma once

#include "sparseroot/fit/objective.hpp"
#include "sparseroot/prior/neighbours.hpp"
#include "sparseroot/search/weighting.hpp"

namespace sparseroot {

// An adaptive threshold is lower the larger its group and the neighbours were in the last fit. That
// estimates better, but only under equal thresholds are the degrees of freedom known exactly.
enum class Thresholds : std::uint8_t { kEqual, kAdaptive };

// Sizes and thresholds are in `units`, in which columns have a mean squared length of 1.
class ShrinkagePath {
 public:
  // Given the whole Jacobian at the start, it seeks only a correction, in the linear model, and
  // leaves the start's own entries unshrunk.
  ShrinkagePath(Objective& objective, Fit start, Vector units, Thresholds kind,
                Jacobian* model = nullptr)
      : objective_(objective),
        problem_(objective.problem()),
        unknowns_(objective.unknowns()),
        columns_(index_range(unknowns_.size)),
        units_(std::move(units)),
        kind_(kind),
        model_(model),
        fit_(std::move(start)) {
    unknowns_.each_group([&](Index j, Index width) {
      if (unknowns_.free[j] || (model != nullptr && !unknowns_.is_zero(fit_.x, j))) {
        unshrunk_ += width;
      } else {
        groups_.push_back(j);
      }
    });
  }

  const Fit& fit() const { return fit_; }
  // The fit's degrees of freedom, as a share of the equations.
  double absorbed() const { return freedom_ / real(problem_.informative_equations); }

  // Moves to the first threshold, or to `factor` times the last. False if there is no way on.
  bool advance(double factor) {
    threshold_ *= factor;
    Iterate from{fit_.x, fit_.f};
    const bool is_first = threshold_ == 0.0;
    Jacobian& jacobian = whole_jacobian();
    if (is_first && !begin(jacobian, from)) return false;
    from = minimise(jacobian, std::move(from), has_cheap_columns_ && !is_first ? 4 : kMostSteps);
    if (has_cheap_columns_) settle(from);
    if (!move_towards(std::move(from))) return false;
    learn();
    return true;
  }

 private:
  static constexpr int kLeastSteps = 7;
  static constexpr int kMostSteps = 20;
  static constexpr double kSettled = 0.02;  // a step's change of the residual, relative to it
  static constexpr double kNeighboursPower = 1.4;  // above 1, as the floor flattens the sizes
  static constexpr double kOwnPower = 0.6;

  Jacobian& whole_jacobian() {
    if (problem_.offers().constant_jacobian) return problem_.evaluator.screen(fit_.x);
    return model_ != nullptr ? *model_ : problem_.evaluator.linearize(fit_.x, columns_);
  }

  // Entries that are on their way to zero would count as degrees of freedom. Steps on the support
  // alone are cheap, and are rid of them.
  void settle(Iterate& point) {
    constexpr int kStepsOnSupport = 50;
    const double bend = bend_;
    for (int round = 0; round < 2; ++round) {
      if (round > 0) point = minimise(whole_jacobian(), std::move(point), 2);
      const IndexList support = unknowns_.support(point.x);
      if (support.empty()) break;
      Jacobian& jacobian = problem_.evaluator.linearize(fit_.x, support);
      point = minimise(jacobian, std::move(point), kStepsOnSupport, &support);
    }
    bend_ = bend;
  }

  // A plain step on all unknowns shows where the large ones lie. It also leaves a run of large ones
  // that the equations cannot tell apart evenly filled, where thresholds would pick among them.
  bool begin(Jacobian& jacobian, Iterate& from) {
    const Vector slope = slope_at(jacobian, from.f);
    Vector image(from.f.size());
    jacobian.multiply(slope.cwiseProduct(units_), image);
    bend_ = objective_.cost(image) / slope.squaredNorm();
    if (groups_.empty() || !(bend_ > 0.0 && bend_ < kInfinity)) return false;
    const Vector slopes = group_sizes(slope);
    if (kind_ == Thresholds::kAdaptive) {
      from.x -= slope.cwiseProduct(units_) / bend_;
      from.f -= image / bend_;
    }
    // The first threshold passes half as many unknowns as there are equations.
    const double passing = real(problem_.informative_equations) / real(unknowns_.size);
    const auto cut = [&](const Vector& sizes) {
      return std::max(quantile(sizes, 1.0 - 0.5 * std::min(passing, 1.0)), 1e-9 * sizes.mean());
    };
    threshold_ = cut(slopes);
    if (threshold_ == 0.0) return false;
    weigh(group_sizes(from.x.cwiseQuotient(units_)), threshold_ / bend_, 0.0);
    threshold_ = std::min(threshold_, cut(slopes.cwiseQuotient(leanings_)));
    return true;
  }

  // FISTA on the linearised equations, which may hold only some `columns`. The step length follows
  // the curvature actually met.
  Iterate minimise(Jacobian& jacobian, Iterate last, int most_steps,
                   const IndexList* columns = nullptr) {
    const double settled = square(columns == nullptr ? kSettled : 0.1 * kSettled);
    Iterate ahead = last;
    Iterate next = last;
    double pace = 1.0;
    for (int step = 0; step < most_steps; ++step) {
      const Vector slope = slope_at(jacobian, ahead.f, columns).cwiseProduct(units_);
      bend_ *= 0.9;
      while (true) {
        next.x = ahead.x - slope / bend_;
        shrink(next.x);
        Vector move = next.x - last.x;
        if (columns != nullptr) move = move(*columns).eval();
        jacobian.multiply(move, next.f);
        next.f += last.f;
        const double moved = (next.x - ahead.x).cwiseQuotient(units_).squaredNorm();
        const double bend = objective_.cost(next.f - ahead.f) / moved;
        if (!(bend < kInfinity)) return next;
        if (bend <= bend_) break;
        bend_ = 1.2 * bend;
      }
      const double change = objective_.cost(next.f - last.f);
      const double before = std::exchange(pace, 0.5 + std::sqrt(0.25 + square(pace)));
      ahead.x = next.x + ((before - 1.0) / pace) * (next.x - last.x);
      ahead.f = next.f + ((before - 1.0) / pace) * (next.f - last.f);
      std::swap(last, next);
      if (step >= kLeastSteps && change < settled * objective_.cost(last.f)) break;
    }
    return last;
  }

  Vector slope_at(Jacobian& jacobian, const Vector& f, const IndexList* columns = nullptr) const {
    Vector slope(jacobian.cols());
    jacobian.multiply_transposed(weighted(f, objective_.weights()), slope);
    if (columns != nullptr) {
      const Vector part = std::exchange(slope, Vector::Zero(units_.size()));
      slope(*columns) = part;
    }
    problem_.context().spend(10.0 * real(slope.size()));
    return slope.cwiseProduct(units_);
  }

  // The root mean square of a group.
  double size_at(const Vector& values, Index j) const {
    const Index width = unknowns_.width(j);
    if (width == 1) return std::abs(values[j]);
    return std::sqrt(values.segment(j, width).squaredNorm() / real(width));
  }

  Vector group_sizes(const Vector& values) const {
    Vector sizes(length(groups_));
    for (Index g = 0; g < sizes.size(); ++g) sizes[g] = size_at(values, groups_[g]);
    return sizes;
  }

  void shrink(Vector& x) const {
    // Entries that push against a bound of 0 must not keep their group alive.
    for (Index j = 0; j < unknowns_.lower.size(); ++j) {
      if (x[j] < 0.0 ? unknowns_.lower[j] == 0.0 : unknowns_.upper[j] == 0.0) x[j] = 0.0;
    }
    for (Index g = 0; g < length(groups_); ++g) {
      const Index j = groups_[g];
      const double cut = threshold_ * leanings_[g] * units_[j] / bend_;
      const double size = size_at(x, j);
      const double kept = size > cut ? 1.0 - cut / size : 0.0;
      for (Index k = j; k < j + unknowns_.width(j); ++k) x[k] = kept > 0.0 ? kept * x[k] : 0.0;
    }
    unknowns_.clip(x);
  }

  // Where f is curved, the step is shortened until it pays.
  bool move_towards(Iterate next) {
    Vector& x = next.x;
    if (model_ != nullptr || problem_.offers().constant_jacobian) {
      fit_ = {x, unknowns_.support(x), next.f, objective_.cost(next.f)};
      return fit_.cost < kInfinity;
    }
    const auto value = [&](const Fit& fit) {
      double penalty = 0.0;
      for (Index g = 0; g < length(groups_); ++g) {
        const Index j = groups_[g];
        penalty += leanings_[g] * real(unknowns_.width(j)) * size_at(fit.x, j) / units_[j];
      }
      return 0.5 * fit.cost + threshold_ * penalty;
    };
    const double limit = 1.1 * value(fit_);
    for (int halving = 0; halving < 6; ++halving, x = 0.5 * (x + fit_.x)) {
      Fit moved = objective_.fit_at(x);
      if (!(value(moved) < limit)) continue;
      fit_ = std::move(moved);
      return true;
    }
    return false;
  }

  double freedom(const Vector& sizes, double loss, double floor) const {
    double count = real(unshrunk_);
    for (Index g = 0; g < sizes.size(); ++g) {
      if (sizes[g] == 0.0) continue;
      const double taken = loss * leanings_[g];
      const double across = real(unknowns_.width(groups_[g]) - 1) * sizes[g] / (sizes[g] + taken);
      count += 1.0 + across + 0.5 * self_reliance_ * taken / (sizes[g] + floor);
    }
    return count;
  }

  // Counts the fit's degrees of freedom, and sets the next thresholds from its sizes.
  void learn() {
    const double used = std::min(real(fit_.size()) / real(problem_.informative_equations), 0.9);
    // What the threshold takes off an entry, when the others may make up for it.
    const double loss = threshold_ / (1.0 - used);
    const double floor = 0.3 * loss;
    const Vector sizes = group_sizes(fit_.x.cwiseQuotient(units_));
    // A test for hidden entries must not underrate the freedom of groups.
    freedom_ = freedom(sizes, model_ != nullptr ? threshold_ : loss, floor);
    // Shrunk groups use up fewer equations than they have members.
    for (int round = 0; round < 5 && model_ == nullptr && unknowns_.usual_width() > 2; ++round) {
      const double spare = 1.0 - std::min(absorbed(), 0.9);
      freedom_ = 0.5 * (freedom_ + freedom(sizes, threshold_ / spare, floor));
    }
    weigh(sizes, floor, kOwnPower);
  }

  // Thresholds go as a power of the size that the neighbours predict, and of the group's own size
  // as far as they predict nothing. Sizes below `floor` are all alike.
  void weigh(const Vector& sizes, double floor, double own_power) {
    if (kind_ == Thresholds::kEqual) {
      leanings_.setOnes(sizes.size());
      return;
    }
    Vector levels = (sizes.array() / floor + 1.0).log();
    levels.array() -= levels.mean();
    const Vector predicted = predicted_by_neighbours(problem_.context(), levels);
    const double explained = predicted.squaredNorm() / (levels.squaredNorm() + 1e-300);
    self_reliance_ = own_power * std::max(0.0, 1.0 - 3.0 * explained);
    levels = kNeighboursPower * predicted + self_reliance_ * (levels - predicted);
    leanings_ = (quantile(levels, 0.5) - levels.array()).exp();
  }

  Objective& objective_;
  Problem& problem_;
  const Unknowns& unknowns_;
  IndexList columns_;
  IndexList groups_;  // the first unknown of each that is shrunk
  Index unshrunk_ = 0;
  Vector units_;
  Thresholds kind_;
  Jacobian* model_;
  Fit fit_;
  bool has_cheap_columns_ = problem_.offers().constant_jacobian && !gives_only_products(problem_);
  Vector leanings_;  // each group's threshold, as a multiple of the common one
  double threshold_ = 0.0;
  double bend_ = 0.0;
  double self_reliance_ = 0.0;
  double freedom_ = 0.0;
};

}  // namespace sparseroot
