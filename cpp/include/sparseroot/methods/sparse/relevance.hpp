// Sparse Bayesian learning on the linearised equations. Every group has a variance of its own, set
// to make the data likeliest. Similar columns compete for what they explain, so it tells apart
// neighbours that a greedy search takes together.
#pragma once

#include "sparseroot/methods/sparse/support.hpp"
#include "sparseroot/scales.hpp"

namespace sparseroot {

// Values are held in units that give every group's columns the same length.
class Relevance {
 public:
  static bool is_affordable(Index rows, Index columns) {
    const double operations = square(real(std::min(rows, columns))) * real(rows + 8 * columns);
    return operations <= 1.6e10 && real(rows) * real(columns) <= 2e7;
  }

  // The `candidates` are whole groups, and include the support of `centre`.
  Relevance(Objective& objective, const Fit& centre, IndexList candidates)
      : unknowns_(objective.unknowns()),
        context_(objective.problem().context()),
        candidates_(std::move(candidates)),
        data_(-centre.f),
        units_(size()),
        means_(Vector::Zero(size())) {
    take_columns(objective.problem().evaluator.linearize(centre.x, candidates_));
    for (Index c = 0; c < size(); ++c) data_ += centre.x[candidates_[c]] * columns_.col(c);
    const Vector roots = objective.weights().cwiseSqrt();
    data_ = weighted(data_, roots);
    if (roots.size() > 0) columns_.array().colwise() *= roots.array();
    each_group([&](Index c, Index width) {
      const double squared = columns_.middleCols(c, width).squaredNorm();
      units_.segment(c, width).setConstant(squared / real(width));
    });
    units_ = reciprocal_sizes(units_).cwiseSqrt();
    for (Index c = 0; c < size(); ++c) columns_.col(c) *= units_[c];

    const double energy = data_.squaredNorm();
    variances_.setConstant(size(), energy / real(size()));
    for (Index c = 0; c < size(); ++c) {
      if (is_free(c)) variances_[c] = 100.0 * energy;
    }
    // Without a floor, an underdetermined system would at once be taken for free of noise.
    least_noise_ = std::clamp(centre.cost, 1e-6 * energy, 1e-3 * energy) / real(data_.size());
    noise_ = least_noise_;
  }

  // One update of the variances. False if it fails or no group is left.
  bool step() {
    Vector settled(size());  // by the data rather than by the prior, from 0 to 1
    if (!(size() > data_.size() ? infer_by_rows(settled) : infer_by_columns(settled))) return false;
    Vector misfit = data_;
    for (Index c = 0; c < size(); ++c) misfit -= means_[c] * columns_.col(c);
    const double spare = std::max(1.0, real(data_.size()) - settled.sum());
    noise_ = std::max(least_noise_, misfit.squaredNorm() / spare);
    keep(learn_variances(settled));
    return size() > 0 && means_.allFinite();
  }

  // The posterior mean on its largest groups, `budget` unknowns at most.
  Vector estimate(Index budget) const {
    Vector x = Vector::Zero(unknowns_.size);
    x(candidates_) = means_.cwiseProduct(units_);
    Ranking ranking;
    each_group([&](Index c, Index width) {
      const double squared = means_.segment(c, width).squaredNorm() / real(width);
      if (!is_free(c) && squared > noise_) ranking.emplace_back(squared, candidates_[c]);
    });
    return keep_best(unknowns_, std::move(ranking), budget, x);
  }

 private:
  Index size() const { return length(candidates_); }
  bool is_free(Index c) const { return unknowns_.free[candidates_[c]]; }

  template <class Body>
  void each_group(const Body& body) const {
    for (Index c = 0; c < size(); c += unknowns_.width(candidates_[c])) {
      body(c, unknowns_.width(candidates_[c]));
    }
  }

  void take_columns(Jacobian& jacobian) {
    if (jacobian.to_dense(columns_)) return;
    columns_.resize(jacobian.rows(), size());
    for (Index c = 0; c < size(); ++c) jacobian.multiply(Vector::Unit(size(), c), columns_.col(c));
  }

  // The posterior, through the covariance of the data.
  bool infer_by_rows(Vector& settled) {
    const Matrix spread = variances_.cwiseSqrt().asDiagonal() * columns_.transpose();
    Matrix factor = noise_ * Matrix::Identity(data_.size(), data_.size());
    add_gram(context_, spread, 1.0, factor);
    if (!cholesky(context_, factor)) return false;
    Vector surprise = data_;
    cholesky_solve(factor, surprise);
    Matrix whitened = columns_;
    solve_lower(context_, factor, whitened);
    for (Index c = 0; c < size(); ++c) {
      means_[c] = variances_[c] * columns_.col(c).dot(surprise);
      settled[c] = variances_[c] * whitened.col(c).squaredNorm();
    }
    return true;
  }

  // The same, through the precision of the unknowns.
  bool infer_by_columns(Vector& settled) {
    if (gram_.size() == 0) {
      gram_.setZero(size(), size());
      add_gram(context_, columns_, 1.0, gram_);
    }
    const Vector ridge = noise_ * variances_.cwiseInverse();
    Matrix factor = gram_;
    factor.diagonal() += ridge;
    if (!cholesky(context_, factor)) return false;
    for (Index c = 0; c < size(); ++c) means_[c] = columns_.col(c).dot(data_);
    cholesky_solve(factor, means_);
    settled = 1.0 - cholesky_inverse(context_, factor).diagonal().cwiseProduct(ridge).array();
    return true;
  }

  // MacKay's update. Returns the columns on which the data still has something to say.
  IndexList learn_variances(const Vector& settled) {
    const double negligible = std::min(0.01, 0.1 * settled.mean());
    IndexList kept;
    each_group([&](Index c, Index width) {
      double squares = 0.0;
      for (Index k = c; k < c + width; ++k) {
        const Index j = candidates_[k];
        const double allowed =
            std::clamp(means_[k], unknowns_.low(j) / units_[k], unknowns_.high(j) / units_[k]);
        // An entry outside its bounds fades rather than vanishes, as its rivals may yet give way.
        squares += square(allowed) + 0.05 * square(means_[k] - allowed);
        means_[k] = allowed;
      }
      const double known = settled.segment(c, width).sum();
      if (!is_free(c)) {
        if (!(known > negligible * real(width) && squares > 0.0)) return;
        variances_.segment(c, width).setConstant(squares / known);
      }
      for (Index k = c; k < c + width; ++k) kept.push_back(k);
    });
    return kept;
  }

  void keep(const IndexList& kept) {
    if (length(kept) == size()) return;
    for (Index c = 0; c < length(kept); ++c) {
      candidates_[c] = candidates_[kept[c]];
      columns_.col(c) = columns_.col(kept[c]);
    }
    candidates_.resize(kept.size());
    columns_.conservativeResize(Eigen::NoChange, size());
    for (Vector* entries : {&units_, &means_, &variances_}) *entries = (*entries)(kept).eval();
    if (gram_.size() > 0) gram_ = gram_(kept, kept).eval();
  }

  const Unknowns& unknowns_;
  Context& context_;
  IndexList candidates_;
  Matrix columns_;
  Matrix gram_;  // its lower triangle, once there are no more columns than equations
  Vector data_, units_, means_, variances_;
  double noise_ = 0.0;
  double least_noise_ = 0.0;
};

}  // namespace sparseroot
