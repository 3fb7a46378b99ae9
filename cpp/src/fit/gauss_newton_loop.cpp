#include "fit/gauss_newton_loop.hpp"

namespace sparseroot {

void GaussNewtonLoop::iterate(Fit& fit, int most_steps) {
  for (iteration_ = 0; iteration_ < most_steps; ++iteration_) {
    if (fit.support.empty() || fit.cost == kInfinity) return;
    Jacobian& jacobian = problem_.evaluator.linearize(fit.x, fit.support);
    const std::shared_ptr<const Loss> loss = objective_.loss();
    reweigh(jacobian, fit);
    if (objective_.loss() != loss) fit.cost = objective_.cost(fit.f);
    if (!steps_.prepare(jacobian, fit) || has_converged(fit)) return;
    const bool has_moved = step(fit);
    if (!goes_on(fit, has_moved)) return;
  }
}

}  // namespace sparseroot
