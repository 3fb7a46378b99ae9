// Message passing for a linear model, with the Gaussian part solved exactly. Each round factors an
// m-by-m matrix, and in return correlated columns do no harm.
#pragma once

#include "sparseroot/core/scales.hpp"
#include "sparseroot/prior/spike_and_slab.hpp"

namespace sparseroot {

class ExpectationPropagation {
 public:
  static bool is_affordable(const Problem& problem) {
    return square(real(problem.equations())) * real(problem.unknowns.size) <= 6e8;
  }

  // Seeks a sparse correction to `centre`, where `columns` is the whole Jacobian.
  ExpectationPropagation(Objective& objective, Matrix columns, Fit centre, Index budget,
                         const PriorGuess& guess)
      : objective_(objective),
        context_(objective.problem().context()),
        budget_(budget),
        columns_(std::move(columns)),
        fit_(std::move(centre)),
        centre_(fit_.x),
        data_(-weighted(fit_.f, objective.weights().cwiseSqrt())),
        prior_(objective.problem(), data_.squaredNorm(), guess),
        site_mean_(Vector::Zero(columns_.cols())),
        site_variance_(Vector::Constant(columns_.cols(), fit_.cost / real(columns_.cols()))) {
    if (objective.weights().size() > 0) {
      columns_.array().colwise() *= objective.weights().array().sqrt().eval();
    }
    units_ = reciprocal_sizes(columns_.colwise().squaredNorm()).cwiseSqrt();
    for (Index j = 0; j < units_.size(); ++j) columns_.col(j) *= units_[j];
    rows_ = columns_.transpose();
  }

  Fit run() {
    for (int step = 0; step < kMostSteps && pass_messages(); ++step) {
      objective_.report(fit_);
      // Messages that come to expect so many nonzeros do not come back.
      if (prior_.expected_nonzeros() > 0.68 * real(data_.size())) break;
    }
    const Vector correction = prior_.likeliest(fit_.x - centre_, budget_);
    Vector x = centre_ + correction;
    objective_.unknowns().clip(x);
    return objective_.fit_at(std::move(x));
  }

 private:
  static constexpr int kMostSteps = 60;
  static constexpr double kDamping = 0.5;

  bool pass_messages() {
    const Vector deviations = site_variance_.cwiseSqrt();
    scratch_.resize(rows_.rows(), rows_.cols());
    for (Index i = 0; i < rows_.cols(); ++i)
      scratch_.col(i) = rows_.col(i).cwiseProduct(deviations);
    Matrix covariance = Matrix::Zero(data_.size(), data_.size());
    add_gram(context_, scratch_, 1.0, covariance);
    covariance.diagonal().array() += 1e-9 * covariance.diagonal().mean();
    if (!cholesky(context_, covariance)) return false;
    Vector misfit = data_;
    for (Index j = 0; j < units_.size(); ++j) misfit -= site_mean_[j] * columns_.col(j);
    cholesky_solve(covariance, misfit);
    scratch_ = columns_;
    solve_lower(context_, covariance, scratch_);

    // What the equations and all other sites say about each unknown.
    Vector precision(units_.size());
    Vector field(units_.size());
    for (Index j = 0; j < units_.size(); ++j) {
      const double exposure = scratch_.col(j).squaredNorm();
      const double released = std::max(1.0 - exposure * site_variance_[j], 1e-9);
      precision[j] = exposure / released;
      field[j] = precision[j] * site_mean_[j] + columns_.col(j).dot(misfit) / released;
    }
    if (!field.allFinite()) return false;
    prior_.observe(field, precision);
    prior_.learn_energy();
    update_sites(field, precision);

    const Vector previous = (fit_.x - centre_).cwiseQuotient(units_);
    fit_.x = centre_ + prior_.mean.cwiseProduct(units_);
    objective_.unknowns().clip(fit_.x);
    objective_.evaluate(fit_);
    return (prior_.mean - previous).squaredNorm() >
           (centre_.isZero(0.0) ? 1e-6 : 1e-4) * prior_.mean.squaredNorm();
  }

  // A site's precision is kept well above zero, where an undecided unknown would put it.
  void update_sites(const Vector& field, const Vector& precision) {
    const double floor = 1e-14 * prior_.mean.squaredNorm() / real(units_.size()) + 1e-300;
    for (Index j = 0; j < units_.size(); ++j) {
      const double posterior = std::max(prior_.variance[j], floor);
      const double variance = 1.0 / std::max(1.0 / posterior - precision[j], 1.0 / (3 * posterior));
      const double mean = prior_.mean[j] + variance * (precision[j] * prior_.mean[j] - field[j]);
      site_variance_[j] += kDamping * (variance - site_variance_[j]);
      site_mean_[j] += kDamping * (mean - site_mean_[j]);
    }
  }

  Objective& objective_;
  Context& context_;
  Index budget_;
  Matrix columns_, rows_, scratch_;
  Fit fit_;
  Vector centre_, data_;
  SpikeAndSlab prior_;
  Vector units_, site_mean_, site_variance_;
};

}  // namespace sparseroot
