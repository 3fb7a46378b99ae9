#include "select/score.hpp"

#include "core/thresholds.hpp"

namespace sparseroot {

namespace {

// The standard errors that are added to an estimate of the prediction error.
constexpr double kCaution = 1;

// An entry counts as half a chance entry once it is this many standard deviations above the largest
// that noise would produce.
constexpr double kClearing = 1;

}  // namespace

bool Requirements::is_missed(double cost, Index size) const {
  if (measured > 0) return cost > chi_squared_limit(measured - size);
  return atol > 0.0 && cost > square(atol);
}

double exact_share(double tol) {
  constexpr double kSinglePrecision = 4e-12;
  return square(tol) <= kSinglePrecision ? std::max(square(tol), kExactShare) : kExactShare;
}

double log_choose(double chosen, double others) {
  if (chosen <= 0.0 || others <= 0.0) return 0.0;
  return chosen * std::log1p(others / chosen) + others * std::log1p(chosen / others);
}

Score::Score(const Unknowns& unknowns, const Information& information,
             const Requirements& requirements)
    : information(information),
      requirements(requirements),
      free_(unknowns.free_count()),
      width_(real(unknowns.usual_width())),
      groups_(real(unknowns.size - unknowns.free_count()) / width_),
      equations_(real(information.samples)),
      noise_(requirements.has_likelihood ? 1.0
                                         : (requirements.measured > 0 ? real(requirements.measured)
                                                                      : square(requirements.atol)) /
                                               equations_) {}

Assessment Score::operator()(const Candidate& candidate) const {
  // Among the supports within atol, the caller wants the smallest.
  const double least = candidate.form == Form::kRefit ? square(requirements.atol) : 0.0;
  if (!candidate.interpolation)
    return (*this)(std::max(candidate.fit.cost, least), candidate.complexity);
  const double error = candidate.interpolation->error;
  return {error, requirements.fills_cap() ? least_score(candidate.complexity) : error};
}

Assessment Score::operator()(double cost, const Complexity& complexity) const {
  Assessment found{kInfinity, kInfinity, real(complexity.effects.size())};
  if (!(cost < kInfinity)) return found;
  if (equations_ - complexity.freedom >= 1.0) {
    found.false_discoveries = false_discoveries(cost, complexity);
    found.error = error(cost, complexity, found.false_discoveries);
  }
  found.score = std::max(requirements.fills_cap() ? cost / real(requirements.rows) : found.error,
                         least_score(complexity));
  if (requirements.is_missed(cost, complexity.size)) found.score *= kMissedTolerance;
  return found;
}

double Score::freedom_at(double cost, Index size, double validated) const {
  constexpr int kHalvings = 30;
  double low = 0.0;
  double high = equations_ - 1.0;
  for (int halving = 0; halving < kHalvings; ++halving) {
    const double middle = 0.5 * (low + high);
    (error(cost, {size, middle}, 0.0) * equations_ < validated ? low : high) = middle;
  }
  return low;
}

// Within the tolerance, a fit gains nothing by being closer, but gains by being sparser.
double Score::least_score(const Complexity& complexity) const {
  const double tolerated =
      std::max(square(requirements.atol),
               std::max(square(requirements.tol), kRoundingShare) * information.reference);
  return tolerated / equations_ * (1.0 + absorbed(complexity));
}

// A residual below the stated noise, or below rounding, is due to chance.
double Score::believed(double cost, double freedom) const {
  return std::max({cost, noise_ * (equations_ - freedom), kRoundingShare * information.reference});
}

// L, the log of the number of fits that this one is the best of.
double Score::choice(const Complexity& complexity, double false_discoveries) const {
  // Among few groups, the charge for any fit is only what the best of them gains by chance.
  const double of_fit = std::min(kChoiceOfFit, 0.5 * std::log(std::max(1.0, groups_)));
  return complexity.choice + (complexity.size > free_ ? of_fit : 0.0) +
         log_choose(false_discoveries, unused(complexity)) +
         information.choice_per_unknown * complexity.freedom;
}

// How far the selection may have lowered the cost. It affects only the part of the cost that x can
// change, and a support as large as the rank would fit all of that part.
double Score::selection_optimism(double cost, const Complexity& complexity,
                                 double false_discoveries) const {
  const double spare = real(information.rank) - complexity.freedom;
  if (spare <= 0.0) return kInfinity;
  const double beyond = std::max(1.0, equations_ - real(information.rank));
  const double reached =
      std::max(cost - information.unreachable, information.unreachable * spare / beyond);
  return reached * std::expm1(2.0 * choice(complexity, false_discoveries) / spare);
}

// The number of entries that chance could have chosen. An entry counts less as it exceeds the
// largest that noise would produce, as in the search degrees of freedom of Tibshirani (2015). The
// decay is slow, because real noise has heavy tails.
double Score::false_discoveries(double cost, const Complexity& complexity) const {
  constexpr int kMostRounds = 20;
  const double left = believed(cost, complexity.freedom);
  const double by_chance =
      std::sqrt(width_ - 1.0) + std::sqrt(2.0 * std::log1p(unused(complexity)));
  const Eigen::ArrayXd sizes = complexity.effects.array().sqrt();
  double false_discoveries = real(sizes.size());
  for (int round = 0; round < kMostRounds && false_discoveries > 0.0; ++round) {
    const double variance = (left + selection_optimism(left, complexity, false_discoveries)) /
                            (equations_ - complexity.freedom);
    double sum = 0.0;
    for (const double size : sizes) {
      const double excess = size / std::sqrt(variance) - by_chance;
      sum += !(excess > 0.0) ? 1.0 : 1.0 / (1.0 + square(excess / kClearing));
    }
    if (std::exchange(false_discoveries, sum) < 1.001 * sum) break;
  }
  return false_discoveries;
}

double Score::error(double cost, const Complexity& complexity, double false_discoveries) const {
  const double spare = equations_ - complexity.freedom;
  const double left = believed(cost, complexity.freedom);
  // The estimate rests on the equations left over, and must not win by chance where they are few.
  const double caution = 1.0 + kCaution * std::sqrt(absorbed(complexity) / spare);
  const double charge = std::exp(4.0 * choice(complexity, false_discoveries) / spare);
  const double predicted = left * charge * caution * square(equations_ / spare);
  return (cost + (predicted - left)) / equations_;
}

}  // namespace sparseroot
