#include "verdict/derivative_check.hpp"

namespace sparseroot {

bool derivatives_disagree(Problem& problem, const Iterate& point) {
  const Offers offers = problem.offers();
  if (offers.defined_everywhere || offers.differenced) return false;
  const Exploring exploring(problem.context());
  const Vector sizes = problem.unknowns.moduli(point.x);
  const Vector move =
      std::cbrt(offers.noise()) *
      generic_direction(sizes.size()).cwiseProduct((sizes.array() > 0.0).select(sizes, 1.0));
  Vector claimed(point.f.size());
  Vector ahead(point.f.size());
  Vector behind(point.f.size());
  problem.evaluator.linearize(point.x, index_range(move.size())).multiply(move, claimed);
  problem.evaluator.residual(point.x + move, ahead);
  problem.evaluator.residual(point.x - move, behind);
  const Eigen::ArrayXd found = 0.5 * (ahead - behind);
  const Eigen::ArrayXd uncertainty =
      (ahead + behind - 2.0 * point.f).array().abs() + 1e3 * offers.noise() * point.f.array().abs();
  const Eigen::ArrayXd error = (claimed.array() - found).abs();
  if (!(found != 0.0 && error > 10.0 * uncertainty && error > 0.02 * found.abs()).any())
    return false;
  // The finite differences may be at fault, if f has fewer accurate digits than it returns.
  // CarefulDerivatives measures that noise.
  const CarefulDerivatives careful(problem.evaluator);
  problem.evaluator.linearize(point.x, index_range(move.size()));
  return problem.offers().noise() == offers.noise() || derivatives_disagree(problem, point);
}

}  // namespace sparseroot
