// A sparse solution of the linear system B z = y, m by n, by vector approximate message passing
// (Rangan, Schniter and Fletcher, 2019; the orthogonal AMP of Ma and Ping, 2017). Here z is a
// correction to the start. It alternates between a lengthened projection on the system's roots and
// the denoiser of a spike-and-slab prior, at two products a round. From the message u = 0,
//   d = (n / m) B' (B B')^-1 (y - B u),   r = u + d,   tau = (1 - m / n) |d|^2 / n
//   z, v = the posterior means and variances, given r = solution + noise of variance tau
//   alpha = mean(v) / tau,   u <- (z - alpha r) / (1 - alpha).
// B B' is factored where that is affordable, so that no restatement of the equations matters.
// Otherwise the rows are taken to be orthogonal: d = B' (y - B u), tau = (|d|^2 - |y - B u|^2) / n.
//
// The linear step assumes no noise, and tau is measured from d instead of being propagated. There
// is a floor on tau and a ceiling on alpha, and the prior's density and scale are learnt. Usually u
// is damped, and greedy pursuit takes over the likeliest groups. Where columns are expensive, it
// runs undamped, gives up early, and offers only a root, refitted by conjugate gradients.
#pragma once

#include "sparseroot/prior/spike_and_slab.hpp"
#include "sparseroot/search/greedy.hpp"

namespace sparseroot {

// Rounds without progress to sit out. Near the limit of recovery, progress is slow at first.
inline constexpr int kMessagePatience = 12;
// The share of each update that is taken. It is large, since the systems are.
inline constexpr double kVampDamping = 0.8;
// A round makes progress if it leaves less than this share of the lowest variance.
inline constexpr double kVampProgress = 0.9;
// The bound on the denoiser's divergence, which keeps the Onsager correction finite.
inline constexpr double kMostDivergence = 0.9;

class Vamp {
 public:
  static double work(Facts& facts) {
    return facts.is_linear() ? kMessageRounds * facts.product_work() : kInfinity;
  }

  // It seeks a sparse correction to the start.
  explicit Vamp(Assignment& task)
      : task_(task),
        space_(row_space(task)),
        model_(task.objective, Fit{0.0 * task.start.x, {}, task.start.f}),
        equations_(real(task.problem.informative_equations)),
        unknowns_(real(task.unknowns.size)) {
    if (space_ != nullptr) {
      model_.matrix.columns = space_->units;
    } else if (task.facts.has_expensive_columns()) {
      model_.scale_as_a_whole();
    } else {
      model_.matrix.columns = unit_lengths(task.unknowns, model_.column_squares());
    }
  }

  void run() {
    const bool is_expensive = task_.facts.has_expensive_columns();
    Vector message = Vector::Zero(task_.unknowns.size);
    Vector seen = observe(message, model_.data);
    SpikeAndSlab prior(task_.problem, seen.squaredNorm() * equations_ / unknowns_,
                       guess_for_turn(task_.problem, task_.turn));
    prior.keeps_signs = task_.starts_at_base();
    const double enough = (is_expensive ? kExactShare : kNearlyExactShare) * variance_;
    // On an operator it is a first try, which must cost little where it fails.
    const int patience = is_expensive ? 2 : kMessagePatience;
    const double damping = is_expensive ? 1.0 : kVampDamping;
    double lowest = kInfinity;
    for (int idle = 0; variance_ > 0.0 && variance_ < kInfinity && !task_.is_spent(); ++idle) {
      prior.observe(seen / variance_, Vector::Constant(seen.size(), 1.0 / variance_));
      prior.learn_energy();
      if (variance_ < (is_expensive ? 0.7 : kVampProgress) * lowest) lowest = variance_, idle = 0;
      if (variance_ <= enough || idle >= patience) break;
      // Less its mean slope, so that the next error is again independent.
      const double slope = std::min(prior.variance.mean() / variance_, kMostDivergence);
      message += damping * ((prior.mean - slope * seen) / (1.0 - slope) - message);
      seen = observe(message, model_.data - model_.matrix.multiply(message));
    }
    if (lowest == kInfinity || (is_expensive && variance_ > enough)) return;
    if (is_expensive) return polish(prior.likely(seen));
    const Vector correction = variance_ <= enough
                                  ? prior.likely(prior.mean)
                                  : prior.likeliest(prior.mean, largest_support(task_));
    follow_up(task_, task_.objective.fit_at(model_.x(correction + start())),
              task_.starts_at_base());
  }

 private:
  static const ColumnSpace* row_space(Assignment& task) {
    Facts& facts = task.facts;
    if (facts.has_expensive_columns() || task.unknowns.has_outliers() ||
        task.problem.context().work() + facts.column_space_work() > task.until ||
        &task.view != &facts.view(true)) {
      return nullptr;
    }
    const ColumnSpace& space = facts.column_space(task.start.x);
    return space.row_factor.size() > 0 ? &space : nullptr;
  }

  Vector start() const { return task_.start.x.cwiseQuotient(model_.units()); }

  // A step towards the roots, lengthened until it leaves the solution plus noise of one variance.
  Vector observe(const Vector& message, Vector misfit) {
    const double cost = misfit.squaredNorm();
    if (space_ != nullptr) {
      cholesky_solve(space_->row_factor, misfit);
      misfit *= unknowns_ / equations_;
      task_.problem.context().spend(real(space_->row_factor.size()));
    }
    const Vector step = model_.matrix.multiply_transposed(misfit);
    const double moved = step.squaredNorm();
    const double error = space_ != nullptr ? moved * equations_ / unknowns_ : cost;
    variance_ = std::max(moved - error, 0.1 * moved) / unknowns_;
    return message + step;
  }

  // Refits a root to rounding in a few products. Its columns are independent if a generic vector
  // can be told from its image.
  void polish(const Vector& correction) {
    Fit fit = task_.objective.fit_at(model_.x(correction + start()));
    if (fit.support.empty() || real(fit.size()) > kWidestSupport * equations_) return;
    const ScaledJacobian matrix{&task_.problem.evaluator.linearize(fit.x, fit.support),
                                model_.matrix.rows, model_.units()(fit.support)};
    ConjugateGradients solver(matrix);
    solver.factor(Vector::Zero(fit.size()));
    solver.most_steps = kMessageRounds;
    solver.reduction = 1e-6;
    const Vector slope = matrix.multiply_transposed(weighted(fit.f, matrix.rows));
    fit.x(fit.support) += solver.step(fit.f, slope).cwiseProduct(matrix.columns);
    const Vector generic = generic_direction(fit.size());
    solver.reduction = 0.01 / generic.norm();
    const Vector told = -solver.step(fit.f, matrix.multiply_transposed(matrix.multiply(generic)));
    task_.unknowns.clip(fit.x);
    task_.objective.evaluate(fit);
    task_.objective.report(fit);
    // Every entry has stood clear of the noise that the other columns made.
    const Complexity complexity{fit.size(), real(fit.size())};
    Candidate root = describe(task_.objective, std::move(fit), Form::kRefit, complexity);
    root.is_regular = (told - generic).norm() < 0.03;
    if (root.holds) task_.offer(std::move(root));
  }

  Assignment& task_;
  const ColumnSpace* space_;
  Linearization model_;
  double equations_;
  double unknowns_;
  double variance_ = 0.0;
};

inline void pass_vector_messages(Assignment& task) { Vamp(task).run(); }

}  // namespace sparseroot
