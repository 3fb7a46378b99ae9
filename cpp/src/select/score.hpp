// The one rule by which fits are compared: the mean square error to expect on data that they have
// not seen. It is generalised cross-validation (Craven and Wahba, 1979), to which we add a charge
// for the search. With m samples, d degrees of freedom, s = m - d and a small constant c,
//   error = (cost / m) (m / s)^2 exp(4 L / s) (1 + c sqrt(d / (m s))).
// The last factor keeps a fit from winning on a few spare equations. L is the log of the number of
// fits that this one is the best of. The best of e^L supports has a cost too low by a factor of up
// to e^(2 L / s), its selection optimism, and its chance entries do as much harm again. Here
//   L = log ((F + unused groups) choose F) + charges for the fit's other choices,
// where F counts the false discoveries: the groups that chance could have chosen. It is found by
// fixed-point iteration: at first all are suspected, and those that are well above the noise, even
// when that is corrected for the optimism, are discounted. A cost below the stated noise or below
// rounding is not believed: what the factors add to it is then computed from that floor.
//
// The score is the error, adjusted to what the caller has stated. It is cost / rows under a cap on
// the nonzeros without a noise level. It has a floor at the tolerance that rises with d, so that
// the smaller of two fits within it wins. It is raised by a factor if the stated noise is exceeded.
#pragma once

#include "select/candidate.hpp"

namespace sparseroot {

// The factor on the score of a fit that misses the stated noise level. A successful fit has no
// greater advantage than this.
inline constexpr double kMissedTolerance = 2;
// Any nonzero fit is charged as the best of exp(kChoiceOfFit) alternatives, so that pure noise
// gives x = 0.
inline constexpr double kChoiceOfFit = 2;

// How much information the equations carry, whatever their number. The rank limits what can be
// identified, and the samples average the noise.
struct Information {
  Index samples = 0;  // readings with independent noise
  Index rank = 0;     // equal to samples, unless the rows have a far lower rank than the unknowns
  double unreachable = 0.0;  // the cost that no x can remove, where the rank is the smaller
  double reference = 0.0;    // the cost of x = 0
  // An extra charge per degree of freedom, for the unknown phases in phase retrieval.
  double choice_per_unknown = 0.0;
  Index equations = 0;  // the equations that constrain x and are not redundant
};

// The tolerances, noise level and sparsity that the caller has stated.
struct Requirements {
  double tol = 0.0;
  double atol = 0.0;
  Index measured = 0;  // the equations that have a sigma
  bool has_cap = false;
  bool has_likelihood = false;  // the cost is a deviance, whose noise is 1
  Index rows = 1;               // the number of equations that the caller gave

  bool states_noise() const { return atol > 0.0 || measured > 0; }
  // A limit on the nonzeros without a noise level asks for the closest fit of that size.
  bool fills_cap() const { return has_cap && !states_noise(); }
  bool is_missed(double cost, Index size) const;
};

// The share of the cost at 0 that an exact fit may leave. Data in single precision come with a
// tolerance to match.
double exact_share(double tol);

// The standard error of an estimated prediction error, as a share of it.
inline double relative_standard_error(double samples, double freedom) {
  return std::sqrt(2.0 / std::max(2.0, samples - freedom));
}

// The leading term of log((chosen + others) choose chosen).
double log_choose(double chosen, double others);

class Score {
 public:
  Score(const Unknowns& unknowns, const Information& information, const Requirements& requirements);

  const Information information;
  const Requirements requirements;

  Assessment operator()(const Candidate& candidate) const;
  Assessment operator()(double cost, const Complexity& complexity) const;

  Index free_count() const { return free_; }
  double absorbed(const Complexity& complexity) const { return complexity.freedom / equations_; }

  // The degrees of freedom at which a fit is expected to cost `validated` on new data.
  double freedom_at(double cost, Index size, double validated) const;

 private:
  double least_score(const Complexity& complexity) const;
  double believed(double cost, double freedom) const;
  double choice(const Complexity& complexity, double false_discoveries) const;
  double selection_optimism(double cost, const Complexity& complexity,
                            double false_discoveries) const;

  double unused(const Complexity& complexity) const {
    return std::max(0.0, groups_ - real(complexity.effects.size()));
  }

  double false_discoveries(double cost, const Complexity& complexity) const;
  double error(double cost, const Complexity& complexity, double false_discoveries) const;

  Index free_;
  double width_;
  double groups_;
  double equations_;
  double noise_;  // the stated variance of an observation
};

}  // namespace sparseroot
