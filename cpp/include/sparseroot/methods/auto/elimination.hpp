// Backward elimination in the linear model: remove the group that costs least, and let the others
// make up for it.
#pragma once

#include "sparseroot/methods/auto/gauss_newton.hpp"

namespace sparseroot {

class Elimination {
 public:
  // Dependent columns appear to cost about this share of their size to remove, instead of nothing.
  static constexpr double kRidge = 1e-11;

  Elimination(GaussNewton& solver, const Fit& fit)
      : objective_(solver.objective()), columns_(fit.support), cost_(fit.cost) {
    const NormalEquations* model = fit.support.empty() ? nullptr : solver.model_near(fit);
    usable_ = model != nullptr;
    lengths_ = usable_ ? model->lengths() : Vector::Ones(fit.size());
    values_ = fit.x(fit.support).cwiseProduct(lengths_);
    unmodelled_ = (lengths_.array() == 0.0).select(fit.x(fit.support), 0.0);
    if (usable_) invert(model->dense_gram());
    if (inverse_.size() == 0) order_by_size();
    find_cheapest();
  }

  Index size() const { return length(columns_); }
  double cost() const { return cost_; }
  double squared_size() const { return values_.head(size()).squaredNorm(); }
  bool can_remove() const { return cheapest_ >= 0; }
  double cost_after_removal() const { return cost_ + increase_; }

  void remove() {
    cost_ += increase_;
    const Index width = width_at(cheapest_);
    for (Index part = width - 1; part >= 0; --part) drop(cheapest_ + part);
    find_cheapest();
  }

  Vector x() const {
    Vector x = Vector::Zero(objective_.unknowns().size);
    for (Index c = 0; c < size(); ++c) {
      x[columns_[c]] = lengths_[c] > 0.0 ? values_[c] / lengths_[c] : unmodelled_[c];
    }
    objective_.unknowns().clip(x);
    return x;
  }

 private:
  static constexpr Index kLargestInverted = 1200;

  Index width_at(Index c) const { return objective_.unknowns().width(columns_[c]); }

  void invert(const Matrix* gram) {
    if (gram == nullptr || size() > kLargestInverted) return;
    Context& context = objective_.problem().context();
    Matrix factor = *gram;
    factor.diagonal().array() += kRidge;
    if (cholesky(context, factor)) inverse_ = cholesky_inverse(context, factor);
  }

  // Without the inverse nothing compensates, so the order is known at once: cheapest last.
  void order_by_size() {
    std::vector<std::pair<double, Index>> groups;
    for (Index c = 0; c < size(); c += width_at(c)) groups.emplace_back(-increase_at(c), c);
    std::sort(groups.begin(), groups.end());
    IndexList order;
    for (const auto& [rank, c] : groups) {
      for (Index part = 0; part < width_at(c); ++part) order.push_back(c + part);
    }
    for (Vector* entries : {&values_, &lengths_, &unmodelled_}) *entries = (*entries)(order).eval();
    for (Index& c : order) c = columns_[c];
    columns_ = order;
  }

  double increase_at(Index c) const {
    if (objective_.unknowns().free[columns_[c]]) return kInfinity;
    if (inverse_.size() == 0) return values_.segment(c, width_at(c)).squaredNorm();
    const double first = square(values_[c]) / inverse_(c, c);
    if (width_at(c) == 1) return first;
    const double coupling = inverse_(c + 1, c) / inverse_(c, c);
    const double rest = inverse_(c + 1, c + 1) - coupling * inverse_(c + 1, c);
    return first + square(values_[c + 1] - coupling * values_[c]) / std::max(rest, 0.5);
  }

  void find_cheapest() {
    cheapest_ = -1;
    increase_ = kInfinity;
    if (!usable_ || size() == 0) return;
    const Index first = inverse_.size() == 0 ? size() - width_at(size() - 1) : 0;
    for (Index c = first; c < size(); c += width_at(c)) {
      const double increase = increase_at(c);
      if (increase < increase_) {
        increase_ = increase;
        cheapest_ = c;
      }
    }
  }

  // Conditions the lower triangle on entry c being zero, and closes the gap it leaves.
  void drop(Index c) {
    const Index count = size();
    if (inverse_.size() > 0) {
      Vector line(count);
      line << inverse_.row(c).head(c).transpose(), inverse_.col(c).segment(c, count - c);
      const double pivot = std::max(line[c], 0.5);  // at least 1 but for rounding
      values_.head(count) -= (values_[c] / pivot) * line;
      for (Index j = 0; j < count; ++j) {
        if (j == c) continue;
        const double share = line[j] / pivot;
        const Index below = std::max(j, c + 1);
        const double* source = &inverse_(0, j);
        double* target = &inverse_(0, j < c ? j : j - 1);
        for (Index i = j; i < c; ++i) target[i] = source[i] - share * line[i];
        for (Index i = below; i < count; ++i) target[i - 1] = source[i] - share * line[i];
      }
      objective_.problem().context().spend(square(real(count)));
    }
    for (Vector* entries : {&values_, &lengths_, &unmodelled_}) {
      std::copy(entries->data() + c + 1, entries->data() + count, entries->data() + c);
    }
    columns_.erase(columns_.begin() + c);
  }

  Objective& objective_;
  IndexList columns_;
  Vector lengths_, values_;
  Vector unmodelled_;  // the values of columns that are zero in the model
  Matrix inverse_;
  double cost_;
  bool usable_ = false;
  Index cheapest_ = -1;
  double increase_ = kInfinity;
};

}  // namespace sparseroot
