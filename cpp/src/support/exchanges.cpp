#include "support/exchanges.hpp"

#include "core/scales.hpp"
#include "fit/bounded_step.hpp"
#include "support/support.hpp"

namespace sparseroot {

IndexList with_rivals(const Objective& objective, Fit fit, Index count) {
  constexpr int kProbes = 6;
  Problem& problem = objective.problem();
  const Unknowns& unknowns = problem.unknowns;
  Jacobian& jacobian = problem.evaluator.screen(fit.x);
  const Vector weights = objective.weights(fit.f);
  Vector products(unknowns.size);
  jacobian.column_squares(weights, products);
  const Vector units = reciprocal_sizes(products).cwiseSqrt();
  Vector likeness = Vector::Zero(unknowns.size);
  Vector image(fit.f.size());
  for (int probe = 1; probe <= kProbes; ++probe) {
    Vector signs = Vector::Zero(unknowns.size);
    signs(fit.support) = generic_direction(fit.size(), probe).cwiseSign();
    jacobian.multiply(signs.cwiseProduct(units), image);
    jacobian.multiply_transposed(weighted(image, weights), products);
    likeness += products.cwiseProduct(units).cwiseAbs2();
  }
  grow(objective, fit, 8);
  likeness(fit.support).setZero();
  Ranking ranking;
  unknowns.each_group([&](Index j, Index width) {
    const double score = likeness.segment(j, width).mean();
    if (score > 0.0) ranking.emplace_back(score, j);
  });
  add_best(unknowns, std::move(ranking), count, fit.support);
  return fit.support;
}

double Exchanges::work(const Problem& problem, const Fit& fit) {
  const double columns = real(std::min(problem.unknowns.size, fit.size() + rivals(fit)));
  return square(columns) * (real(problem.equations()) + 4.0 * real(fit.size()));
}

Exchanges::Exchanges(const Objective& objective, Criterion criterion, const Fit& fit)
    : unknowns_(objective.unknowns()),
      context_(objective.problem().context()),
      criterion_(std::move(criterion)),
      columns_(with_rivals(objective, fit, rivals(fit))),
      data_(length(columns_)),
      table_(data_ + 1, data_ + 1) {
  Jacobian& jacobian = objective.problem().evaluator.linearize(fit.x, columns_);
  const Vector weights = objective.weights(fit.f);
  Vector image = -fit.f;
  for (Index c = data_; c >= 0; --c) {
    if (c < data_) jacobian.multiply(Vector::Unit(data_, c), image);
    jacobian.multiply_transposed(weighted(image, weights), table_.col(c).head(data_));
  }
  table_.row(data_).head(data_) = table_.col(data_).head(data_).transpose().eval();
  table_(data_, data_) = fit.cost;
  units_ = reciprocal_sizes(table_.diagonal().head(data_)).cwiseSqrt();
  for (Index c = 0; c < data_; ++c) {
    table_.col(c) *= units_[c];
    table_.row(c) *= units_[c];
  }
  for (Index c = 0; c < data_; c += width(c)) {
    const Index j = columns_[c];
    if (!std::binary_search(fit.support.begin(), fit.support.end(), j)) continue;
    is_sound_ = is_sound_ && toggle(c);
  }
  for (Index c = 0; c < data_; ++c) {
    table_(c, data_) = table_(data_, c) += fit.x[columns_[c]] / units_[c];
  }
}

std::optional<Vector> Exchanges::run() {
  Index made = 0;
  for (; is_sound_ && made < data_; ++made) {
    Move best{criterion_(size_, table_(data_, data_)) - 0.1, {}};
    for (Index c = 0; c < data_; c += width(c)) {
      if (!is_used(c)) weigh_entry(c, best);
    }
    context_.spend(20.0 * real(data_) * real(size_ + 50));
    if (best.groups.empty()) break;
    for (const Index c : best.groups) is_sound_ = is_sound_ && toggle(c);
  }
  if (made == 0 || !is_sound_) return std::nullopt;
  Vector x = Vector::Zero(unknowns_.size);
  for (Index c = 0; c < data_; ++c) {
    if (is_used(c)) x[columns_[c]] = table_(c, data_) * units_[c];
  }
  unknowns_.clip(x);
  return x;
}

// Takes columns into the fit, or out of it. False if one that enters adds nothing new.
bool Exchanges::sweep(Matrix& table, Index first, Index count, bool enters) {
  for (Index k = first; k < first + count; ++k) {
    const double pivot = table(k, k);
    if (enters && !(pivot > kLeastPivot)) return false;
    const Vector line = table.col(k);
    for (Index j = 0; j < line.size(); ++j) table.col(j) -= (line[j] / pivot) * line;
    table.col(k) = line / std::abs(pivot);
    table.row(k) = line.transpose() / std::abs(pivot);
    table(k, k) = -1.0 / pivot;
  }
  return true;
}

bool Exchanges::toggle(Index c) {
  const bool enters = !is_used(c);
  size_ += enters ? width(c) : -width(c);
  context_.spend(real(width(c) * table_.size()));
  return sweep(table_, c, width(c), enters);
}

// The groups in use that could best stand in for group c.
IndexList Exchanges::nearest(Index c) const {
  Ranking ranking;
  for (Index k = 0; k < data_; k += width(k)) {
    if (!is_used(k) || unknowns_.free[columns_[k]]) continue;
    ranking.emplace_back(table_.block(k, c, width(k), width(c)).squaredNorm() / table_(k, k), k);
  }
  const Index count = std::min(kMostLeaving, length(ranking));
  std::partial_sort(ranking.begin(), ranking.begin() + count, ranking.end());
  IndexList groups;
  for (Index g = 0; g < count; ++g) groups.push_back(ranking[g].second);
  return groups;
}

// Tries group c in place of every subset of its nearest, on a small copy of the table.
void Exchanges::weigh_entry(Index c, Move& best) const {
  IndexList groups = nearest(c);
  groups.insert(groups.begin(), c);
  IndexList places;
  IndexList starts;
  for (const Index k : groups) {
    starts.push_back(length(places));
    for (Index part = 0; part < width(k); ++part) places.push_back(k + part);
  }
  const Index data = length(places);
  places.push_back(data_);
  Matrix entered = table_(places, places);
  if (!sweep(entered, 0, width(c), true)) return;
  for (Index subset = 0; subset < power_of_two(length(groups) - 1); ++subset) {
    Matrix table = entered;
    IndexList moved{c};
    Index size = size_ + width(c);
    for (Index g = 1; g < length(groups); ++g) {
      if (subset / power_of_two(g - 1) % 2 == 0) continue;
      sweep(table, starts[g], width(groups[g]), false);
      moved.push_back(groups[g]);
      size -= width(groups[g]);
    }
    const double criterion = criterion_(size, table(data, data));
    const double value = table(0, data) * units_[c];
    const Index j = columns_[c];
    const bool is_allowed =
        width(c) > 1 || (value >= unknowns_.low(j) && value <= unknowns_.high(j));
    if (criterion < best.criterion && is_allowed) best = {criterion, std::move(moved)};
  }
}

}  // namespace sparseroot
