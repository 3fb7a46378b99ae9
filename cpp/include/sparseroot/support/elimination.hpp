// Backward elimination in the linear model at a least-squares fit: remove the group that costs
// least, and let the others make up for it. With z the coefficients of the Jacobian's columns
// scaled to length 1, G their Gram matrix and H = (G + ridge I)^-1, removing group g costs
//   z_g' (H_gg)^-1 z_g,   which is z_j^2 / H_jj for a single unknown.
// Each entry j that leaves updates the rest in O(k^2) for k columns, without evaluating f:
//   z -= (z_j / H_jj) H_j,   H -= H_j H_j' / H_jj.
// Free unknowns are never removed. The caller decides when to stop, and refits if f is nonlinear.
//
// The small ridge lets dependent columns be removed at almost no cost. Where f ignores a global
// phase, that direction is fixed by a rank-one term in G. Columns that H does not cover, because
// the Gram matrix is unavailable or too large, are taken as orthogonal: such a group costs |z_g|^2,
// and nothing makes up for it. Bounds are ignored until x() clips the result.
#pragma once

#include "sparseroot/core/budget.hpp"
#include "sparseroot/fit/gauss_newton.hpp"
#include "sparseroot/linalg/combination.hpp"

namespace sparseroot {

class Elimination {
 public:
  // Dependent columns appear to cost about this share of their size to remove, instead of nothing.
  static constexpr double kRidge = 1e-11;

  Elimination(GaussNewton& solver, const Fit& fit)
      : objective_(solver.objective()), columns_(fit.support), cost_(fit.cost) {
    const LinearModel* model = fit.support.empty() ? nullptr : solver.model_near(fit);
    usable_ = model != nullptr;
    lengths_ = usable_ ? model->lengths() : Vector::Ones(fit.size());
    const Vector used = fit.x(fit.support);  // Eigen 5.0 lets such a view dangle in a select()
    values_ = used.cwiseProduct(lengths_);
    unmodelled_ = (lengths_.array() == 0.0).select(used, 0.0);
    if (usable_) invert(model->leading_gram());
    coupled_ = inverse_.rows();
    compensates_ = coupled_ > 0 && coupled_ == size();
    is_regular_ = coupled_ > 0 && inverse_.diagonal().maxCoeff() < 0.01 / kRidge;
    if (!compensates_) order_by_size();
    find_cheapest();
  }

  Index size() const { return length(columns_); }
  double cost() const { return cost_; }
  // Whether the columns were found to be clearly independent.
  bool is_regular() const { return is_regular_; }
  double squared_size() const { return values_.head(size()).squaredNorm(); }
  // Whether x() is already the least-squares fit, as far as the model goes.
  bool compensates() const { return compensates_; }
  bool can_remove() const { return cheapest_ >= 0; }
  double cost_after_removal() const { return cost_ + increase_; }

  // What it would cost to remove each group that is not free.
  Vector effects() const {
    std::vector<double> found;
    for (Index c = 0; c < size(); c += width_at(c)) {
      if (!objective_.unknowns().free[columns_[c]]) found.push_back(usable_ ? increase_at(c) : 0.0);
    }
    return VectorView(found.data(), length(found));
  }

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
  static constexpr double kLeastPivot = 0.25;  // a bound that only rounding could break

  Index width_at(Index c) const { return objective_.unknowns().width(columns_[c]); }

  void invert(const Matrix* gram) {
    if (gram == nullptr || std::pow(real(gram->rows()), 3) > kWorkBudget) return;
    Context& context = objective_.problem().context();
    Matrix factor = *gram;
    factor.diagonal().array() += kRidge;
    if (objective_.problem().offers().phase_blind && factor.rows() == size())
      fix_global_phase(factor);
    if (cholesky(context, factor)) inverse_ = cholesky_inverse(context, factor);
  }

  // Turning all phases together is free, and the linear model would abuse large turns.
  void fix_global_phase(Matrix& gram) const {
    const Vector turn =
        turned(values_, count_below(columns_, objective_.unknowns().paired)).normalized();
    for (Index c = 0; c < size(); ++c) gram.col(c) += turn[c] * turn;
  }

  // Beyond the inverse nothing compensates, so the order is known at once: cheapest last.
  void order_by_size() {
    std::vector<std::pair<double, Index>> groups;
    for (Index c = coupled_; c < size(); c += width_at(c)) groups.emplace_back(-increase_at(c), c);
    std::sort(groups.begin(), groups.end());
    IndexList order = index_range(coupled_);
    for (const auto& [rank, c] : groups) {
      for (Index part = 0; part < width_at(c); ++part) order.push_back(c + part);
    }
    for (Vector* entries : {&values_, &lengths_, &unmodelled_}) *entries = (*entries)(order).eval();
    for (Index& c : order) c = columns_[c];
    columns_ = order;
  }

  double increase_at(Index c) const {
    if (objective_.unknowns().free[columns_[c]]) return kInfinity;
    if (c >= coupled_) return values_.segment(c, width_at(c)).squaredNorm();
    const Index width = width_at(c);
    if (width == 1) return square(values_[c]) / inverse_(c, c);
    // The group's entries leave one by one, each from what the earlier ones have left.
    Matrix block = inverse_.block(c, c, width, width);
    Vector left = values_.segment(c, width);
    double increase = 0.0;
    for (Index k = 0; k < width; ++k) {
      const double pivot = std::max(block(k, k), kLeastPivot);
      increase += square(left[k]) / pivot;
      for (Index j = k + 1; j < width; ++j) {
        left[j] -= block(j, k) / pivot * left[k];
        block.col(j).tail(width - j) -= block(j, k) / pivot * block.col(k).tail(width - j);
      }
    }
    return increase;
  }

  void find_cheapest() {
    cheapest_ = -1;
    increase_ = kInfinity;
    if (!usable_ || size() == 0) return;
    for (Index c = 0; c < size(); c += width_at(c)) {
      if (c == coupled_) c = size() - width_at(size() - 1);
      const double increase = increase_at(c);
      if (increase < increase_) {
        increase_ = increase;
        cheapest_ = c;
      }
    }
  }

  // Conditions the lower triangle on entry c being zero, and closes the gap it leaves.
  void drop(Index c) {
    if (c < coupled_) {
      const Index count = coupled_--;
      Vector line(count);
      line << inverse_.row(c).head(c).transpose(), inverse_.col(c).segment(c, count - c);
      const double pivot = std::max(line[c], kLeastPivot);
      values_.head(count) -= (values_[c] / pivot) * line;
      for (Index j = 0; j < count; ++j) {
        if (j == c) continue;
        double* column = &inverse_(0, j);
        Combination update(column + j, count - j);
        update.add(-line[j] / pivot, &line[j]);
        update.finish();
        const Index below = std::max(j, c + 1);
        std::copy(column + below, column + count, &inverse_(below - 1, j < c ? j : j - 1));
      }
      objective_.problem().context().spend(square(real(count)));
    }
    for (Vector* entries : {&values_, &lengths_, &unmodelled_}) {
      std::copy(entries->data() + c + 1, entries->data() + size(), entries->data() + c);
    }
    columns_.erase(columns_.begin() + c);
  }

  Objective& objective_;
  IndexList columns_;
  Vector lengths_, values_;
  Vector unmodelled_;  // the values of columns that are zero in the model
  Matrix inverse_;
  Index coupled_ = 0;  // the leading columns, which it covers
  bool compensates_ = false;
  double cost_;
  bool usable_ = false;
  bool is_regular_ = false;
  Index cheapest_ = -1;
  double increase_ = kInfinity;
};

}  // namespace sparseroot
