// Second thoughts about which equations are outliers.
//
// Where few meters watch an unknown, a bad one can be fitted exactly at the price of flagging the
// good ones. It then shows as a kept equation that only flagged ones could contradict, and those
// agree with each other on how far it is off.
#pragma once

#include "sparseroot/linalg/linear_model.hpp"
#include "sparseroot/random.hpp"

namespace sparseroot {

class OutlierAudit {
 public:
  explicit OutlierAudit(Context& context) : model_(context) {}

  // Lowers the trust in such suspects and raises it in their accusers. False if there are none.
  bool revise(Jacobian& jacobian, const Vector& f, Vector weights, const IndexList& flagged,
              Vector& trust) {
    jacobian_ = &jacobian;
    if (!prepare(weights, f)) return false;
    const Vector with_all = redundancy();
    weights(flagged).setZero();
    if (!prepare(weights, f)) return false;
    const Vector without_flagged = redundancy();
    bool revised = false;
    for (Index i = 0; i < f.size(); ++i) {
      if (trust[i] != 1.0 || with_all[i] < 1e-9 || without_flagged[i] > 0.1 * with_all[i]) continue;
      const IndexList accusers = agreeing(f, flagged, response(Vector::Unit(f.size(), i)));
      if (accusers.size() < 2) continue;
      trust[i] = 1e-4;
      for (const Index accuser : accusers) trust[accuser] = std::max(trust[accuser], 1e2);
      revised = true;
    }
    return revised;
  }

 private:
  bool prepare(const Vector& weights, const Vector& f) {
    roots_ = weights.cwiseSqrt();
    return model_.build(*jacobian_, weights, f) &&
           model_.factor(Vector::Constant(model_.size(), 1e-13));
  }

  // How the fitted equations move when the weighted data do.
  Vector response(const Vector& data) {
    Vector products(model_.size());
    jacobian_->multiply_transposed(roots_.cwiseProduct(data), products);
    const Vector step = model_.solve(products.cwiseProduct(model_.scales()));
    Vector image(data.size());
    jacobian_->multiply(step.cwiseProduct(model_.scales()), image);
    return image;
  }

  // One minus each equation's leverage, from how much of some random data the fit leaves over.
  Vector redundancy() {
    constexpr int kProbes = 10;
    Random random(0);
    Vector left_over = Vector::Zero(roots_.size());
    for (int probe = 0; probe < kProbes; ++probe) {
      const Vector data = random.normal(roots_.size());
      left_over += (data - roots_.cwiseProduct(response(data))).cwiseAbs2() / kProbes;
    }
    return left_over;
  }

  // The largest set of flagged equations that one move along `image` would all but satisfy.
  static IndexList agreeing(const Vector& f, const IndexList& flagged, const Vector& image) {
    const double strongest = image.cwiseAbs().maxCoeff();
    IndexList touched;
    for (const Index i : flagged) {
      if (std::abs(image[i]) > 0.05 * strongest) touched.push_back(i);
    }
    IndexList best;
    double best_score = 0.0;
    for (const Index lead : touched) {
      IndexList agreed;
      double score = 0.0;
      for (const Index i : touched) {
        const double left = std::abs(1.0 - f[lead] / image[lead] * image[i] / f[i]);
        if (left > 0.25) continue;
        agreed.push_back(i);
        score += (1.0 - 2.0 * left) * std::abs(image[i]);
      }
      if (agreed.size() < 2 || score <= best_score) continue;
      best_score = score;
      best = agreed;
    }
    return best;
  }

  LinearModel model_;
  Jacobian* jacobian_ = nullptr;
  Vector roots_;
};

}  // namespace sparseroot
