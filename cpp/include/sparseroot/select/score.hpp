// The one rule by which fits are compared: the mean square error to expect on data that they have
// not seen. It is generalised cross-validation (Craven and Wahba, 1979), to which we add a charge
// for the search. With m samples, d degrees of freedom, s = m - d and a small constant c,
//   error = (cost / m) (m / s)^2 exp(4 L / s) (1 + c sqrt(d / (m s))).
// The last factor keeps a fit from winning on a few spare equations. L is the log of the number of
// fits that this one is the best of. The best of e^L supports has a cost too low by a factor of up
// to e^(2 L / s), its selection optimism, and its chance entries do as much harm again. Here
//   L = log ((doubt + unused groups) choose doubt) + charges for the fit's other choices,
// where the doubt counts only the groups that chance could have chosen. It is found by fixed-point
// iteration: at first all are suspected, and those that stand clear of the noise, even when that
// is corrected for the optimism, are discounted. A cost below the stated noise or below rounding is
// not believed: what the factors add to it is then computed from that floor.
//
// The score is the error, adjusted to what the caller has stated. It is cost / rows under a cap on
// the nonzeros without a noise level. It has a floor at the tolerance that rises with d, so that
// the smaller of two fits within it wins. It is raised by a factor if the stated noise is exceeded.
#pragma once

#include "sparseroot/core/thresholds.hpp"
#include "sparseroot/select/candidate.hpp"
#include "sparseroot/verdict/chi_squared.hpp"

namespace sparseroot {

// The factor on the score of a fit that misses the stated noise. Success is worth no more than
// that.
inline constexpr double kMissedTolerance = 2;
// The standard errors that are added to an estimate of the prediction error.
inline constexpr double kCaution = 1;
// Any fit counts as the best of e to this power different ones, which keeps pure noise at x = 0.
inline constexpr double kChoiceOfFit = 2;
// An entry's doubt is halved once it is this many deviations beyond the largest that noise would
// make.
inline constexpr double kClearing = 1;

// How much the equations say, whatever their number. The rank limits what can be identified, and
// the samples average the noise.
struct Information {
  Index samples = 0;                // readings with a noise of their own
  Index rank = 0;                   // as many, unless the rows span far fewer than the unknowns
  double unreachable = 0.0;         // the cost that no x can remove, where the rank is the smaller
  double reference = 0.0;           // the cost of x = 0
  double choice_per_unknown = 0.0;  // for equations that leave a fit choices of its own
};

// What the caller has stated.
struct Demands {
  double tol = 0.0;
  double atol = 0.0;
  Index measured = 0;  // the equations that have a sigma
  bool has_cap = false;
  bool has_likelihood = false;  // the cost is a deviance, whose noise is 1
  Index rows = 1;               // as stated

  bool gives_noise() const { return atol > 0.0 || measured > 0; }
  // A cap without a noise level asks for the closest fit of that size.
  bool fills_cap() const { return has_cap && !gives_noise(); }
  bool is_missed(double cost, Index size) const {
    if (measured > 0) return cost > chi_squared_limit(measured - size);
    return atol > 0.0 && cost > square(atol);
  }
};

// The share of the cost at 0 that an exact fit may leave. Data in single precision come with a
// tolerance to match.
inline double exact_share(double tol) {
  constexpr double kSinglePrecision = 4e-12;
  return square(tol) <= kSinglePrecision ? std::max(square(tol), kExactShare) : kExactShare;
}

// The log of the number of ways to choose some of these, by its leading term.
inline double log_choose(double chosen, double others) {
  if (chosen <= 0.0 || others <= 0.0) return 0.0;
  return chosen * std::log1p(others / chosen) + others * std::log1p(chosen / others);
}

class Score {
 public:
  Score(const Unknowns& unknowns, const Information& information, const Demands& demands)
      : information(information),
        demands(demands),
        free_(unknowns.free_count()),
        width_(real(unknowns.usual_width())),
        groups_(real(unknowns.size - unknowns.free_count()) / width_),
        equations_(real(information.samples)),
        noise_(demands.has_likelihood
                   ? 1.0
                   : (demands.measured > 0 ? real(demands.measured) : square(demands.atol)) /
                         equations_) {}

  const Information information;
  const Demands demands;

  Assessment operator()(const Candidate& candidate) const {
    // Of the supports within atol, the caller has asked for the smallest.
    const double least = candidate.form == Form::kRefit ? square(demands.atol) : 0.0;
    if (!candidate.interpolation)
      return (*this)(std::max(candidate.fit.cost, least), candidate.complexity);
    const double error = candidate.interpolation->error;
    return {error, demands.fills_cap() ? least_score(candidate.complexity) : error};
  }

  Assessment operator()(double cost, const Complexity& complexity) const {
    Assessment found{kInfinity, kInfinity, real(complexity.effects.size())};
    if (!(cost < kInfinity)) return found;
    if (equations_ - complexity.freedom >= 1.0) {
      found.doubt = doubt(cost, complexity);
      found.error = error(cost, complexity, found.doubt);
    }
    found.score = std::max(demands.fills_cap() ? cost / real(demands.rows) : found.error,
                           least_score(complexity));
    if (demands.is_missed(cost, complexity.size)) found.score *= kMissedTolerance;
    return found;
  }

  double absorbed(const Complexity& complexity) const { return complexity.freedom / equations_; }

  // The degrees of freedom at which a fit is expected to cost `validated` on new data.
  double freedom_at(double cost, Index size, double validated) const {
    constexpr int kHalvings = 30;
    double low = 0.0;
    double high = equations_ - 1.0;
    for (int halving = 0; halving < kHalvings; ++halving) {
      const double middle = 0.5 * (low + high);
      (error(cost, {size, middle}, 0.0) * equations_ < validated ? low : high) = middle;
    }
    return low;
  }

 private:
  // Within the tolerance a closer fit is no gain, and a smaller one is.
  double least_score(const Complexity& complexity) const {
    const double tolerated =
        std::max(square(demands.atol),
                 std::max(square(demands.tol), kRoundingShare) * information.reference);
    return tolerated / equations_ * (1.0 + absorbed(complexity));
  }

  // A residual below the stated noise, or below rounding, is luck.
  double believed(double cost, double freedom) const {
    return std::max(
        {cost, noise_ * (equations_ - freedom), kRoundingShare * information.reference});
  }

  // L, the log of the number of fits that this one is the best of.
  double choice(const Complexity& complexity, double doubt) const {
    // Among few groups, the charge for any fit is only what the best of them gains by chance.
    const double of_fit = std::min(kChoiceOfFit, 0.5 * std::log(std::max(1.0, groups_)));
    return complexity.choice + (complexity.size > free_ ? of_fit : 0.0) +
           log_choose(doubt, unused(complexity)) +
           information.choice_per_unknown * complexity.freedom;
  }

  // What the choices may have taken off the cost. They reach only what x can change, and a support
  // as large as the rank would have fitted any of that.
  double selection_optimism(double cost, const Complexity& complexity, double doubt) const {
    const double spare = real(information.rank) - complexity.freedom;
    if (spare <= 0.0) return kInfinity;
    const double beyond = std::max(1.0, equations_ - real(information.rank));
    const double reached =
        std::max(cost - information.unreachable, information.unreachable * spare / beyond);
    return reached * std::expm1(2.0 * choice(complexity, doubt) / spare);
  }

  double unused(const Complexity& complexity) const {
    return std::max(0.0, groups_ - real(complexity.effects.size()));
  }

  // An entry's part falls off past the largest that noise would make, as its part in the search's
  // degrees of freedom does (Tibshirani, 2015), but slowly, as real noise has heavy tails.
  double doubt(double cost, const Complexity& complexity) const {
    constexpr int kMostRounds = 20;
    const double left = believed(cost, complexity.freedom);
    const double by_chance =
        std::sqrt(width_ - 1.0) + std::sqrt(2.0 * std::log1p(unused(complexity)));
    const Eigen::ArrayXd sizes = complexity.effects.array().sqrt();
    double doubt = real(sizes.size());
    for (int round = 0; round < kMostRounds && doubt > 0.0; ++round) {
      const double variance =
          (left + selection_optimism(left, complexity, doubt)) / (equations_ - complexity.freedom);
      double sum = 0.0;
      for (const double size : sizes) {
        const double excess = size / std::sqrt(variance) - by_chance;
        sum += !(excess > 0.0) ? 1.0 : 1.0 / (1.0 + square(excess / kClearing));
      }
      if (std::exchange(doubt, sum) < 1.001 * sum) break;
    }
    return doubt;
  }

  double error(double cost, const Complexity& complexity, double doubt) const {
    const double spare = equations_ - complexity.freedom;
    const double left = believed(cost, complexity.freedom);
    // The estimate rests on the equations left over, and must not win by the luck of a few.
    const double caution = 1.0 + kCaution * std::sqrt(absorbed(complexity) / spare);
    const double charge = std::exp(4.0 * choice(complexity, doubt) / spare);
    const double predicted = left * charge * caution * square(equations_ / spare);
    return (cost + (predicted - left)) / equations_;
  }

  Index free_;
  double width_;
  double groups_;
  double equations_;
  double noise_;  // the stated variance of an observation
};

}  // namespace sparseroot
