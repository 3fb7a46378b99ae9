// Losses for readings whose variance follows from their mean, with f = mean - reading. Gauss-Newton
// steps under them are Fisher scoring (Nelder and Wedderburn, 1972).
#pragma once

#include "sparseroot/loss/loss.hpp"
#include "sparseroot/verdict/chi_squared.hpp"

namespace sparseroot {

// The value is a deviance whose noise is known to be 1.
class Likelihood : public Loss {
 public:
  // Each reading counts as often as its entry of `counts` says. Both must outlive the loss.
  Likelihood(const VectorView& readings, const VectorView& counts)
      : readings_(readings), counts_(counts) {}

  double value(const Vector& f) const final { return deviances(f).matrix().dot(counts_); }
  Vector weights(const Vector& f) const final { return counts_.array() / variances(f); }

  // Pearson's test, at the level 0.001. Rare events spread his sum more widely than chi squared,
  // and a single one can swamp it, so a deviance below its degrees of freedom will do too.
  bool is_plausible(const Vector& f, Index fitted) const {
    const double rows = real((counts_.array() > 0.0).count());
    const double spread = spreads(variances(f)).min(rows).matrix().dot(counts_.cwiseAbs2());
    const double widening = std::max(counts_.mean(), spread / (2.0 * counts_.sum()));
    const double expected = counts_.sum() * std::max(0.0, 1.0 - real(fitted) / rows);
    return value(f) <= expected ||
           weighted_squares(f, weights(f)) <=
               widening * chi_squared_limit(std::llround(std::ceil(expected / widening)));
  }

  // The degrees of freedom of a fit of so many unknowns.
  virtual double freedom(const Vector& /*f*/, Index fitted) const { return real(fitted); }

  // Whether every reading is met ever better as x grows, so that there is no best x.
  virtual bool is_separated(const Vector& /*f*/) const { return false; }

  // The means that are about as likely as the reading itself, as a range.
  virtual std::pair<Vector, Vector> likely_means() const = 0;

 protected:
  virtual Eigen::ArrayXd deviances(const Vector& f) const = 0;
  virtual Eigen::ArrayXd variances(const Vector& f) const = 0;
  // The variances of the squared standardised residuals.
  virtual Eigen::ArrayXd spreads(const Eigen::ArrayXd& variances) const = 0;

  VectorView readings_, counts_;
};

class Poisson final : public Likelihood {
 public:
  using Likelihood::Likelihood;

  // The square root of a count has a deviation of a half.
  std::pair<Vector, Vector> likely_means() const override {
    const Eigen::ArrayXd roots = readings_.array().sqrt();
    return {(roots - kHalfWidth).max(0.0).square(), (roots + kHalfWidth).square()};
  }

 private:
  static constexpr double kHalfWidth = 0.8660254;
  // Below this share of its count a mean's deviance goes on as a parabola, so a mean of 0 can be
  // left.
  static constexpr double kLeastShare = 1e-3;

  Eigen::ArrayXd deviances(const Vector& f) const override {
    Eigen::ArrayXd found(f.size());
    for (Index i = 0; i < f.size(); ++i) {
      const double count = readings_[i];
      const double held = std::max(f[i], (kLeastShare - 1.0) * count);
      found[i] = count == 0.0 ? 2.0 * f[i]
                              : 2.0 * (held - count * std::log1p(held / count)) +
                                    (f[i] - held) * (f[i] + held) / (kLeastShare * count);
      if (f[i] < -count) found[i] = kInfinity;
    }
    return found;
  }
  Eigen::ArrayXd variances(const Vector& f) const override {
    return (f + readings_).array().max(kLeastShare * readings_.array()).max(1e-12);
  }
  Eigen::ArrayXd spreads(const Eigen::ArrayXd& variances) const override {
    return 2.0 + variances.inverse();
  }
};

// |f| is the probability of the class that was not seen.
class Bernoulli final : public Likelihood {
 public:
  using Likelihood::Likelihood;

  // Only readings near the boundary weigh much, so even a large sample needs the correction for a
  // small one (Hurvich and Tsai, 1989), at Kish's effective size. The score has that for all rows.
  double freedom(const Vector& f, Index fitted) const override {
    const Eigen::ArrayXd shares = counts_.array() * variances(f);
    const double excess = shares.square().sum() / square(shares.sum()) - 1.0 / real(f.size());
    return real(fitted) * (1.0 + std::min(1.0, real(fitted) * excess));
  }

  bool is_separated(const Vector& f) const override {
    return (f.array().abs() < 0.5 || counts_.array() == 0.0).all();
  }

  std::pair<Vector, Vector> likely_means() const override {
    return {0.5 * readings_, 0.5 * (readings_.array() + 1.0)};
  }

 private:
  Eigen::ArrayXd deviances(const Vector& f) const override {
    const Eigen::ArrayXd missed = (1.0 - 2.0 * readings_.array()) * f.array();
    return (missed < 0.0 || missed > 1.0)
        .select(kInfinity, -2.0 * (-missed.min(1.0 - kEpsilon)).log1p());
  }
  Eigen::ArrayXd variances(const Vector& f) const override {
    return (f.array().abs() * (1.0 - f.array().abs())).max(kEpsilon);
  }
  Eigen::ArrayXd spreads(const Eigen::ArrayXd& variances) const override {
    return variances.inverse() - 4.0;
  }
};

}  // namespace sparseroot
