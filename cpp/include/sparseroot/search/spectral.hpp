// A spectral start for sums of squares (Netrapalli, Jain and Sanghavi, 2013), whose Jacobian
// vanishes at 0. The curvature of the cost there is steepest along the solution, and its diagonal
// shows which unknowns take part. Unlike a single seed, this starts every mode of a group at once.
#pragma once

#include "sparseroot/search/greedy.hpp"

namespace sparseroot {

// The size of the first support, as a share of the equations. Further entries would be mostly
// chance.
inline constexpr double kFirstSpectralShare = 0.04;
// Power iterations. More would leave only the strongest mode.
inline constexpr int kSpectralSteps = 6;

// The groups whose second derivatives go best with the data, `count` unknowns in all.
inline IndexList most_curved(Assignment& task, const Vector& data, Index count) {
  const Vector& bends = task.facts.bends(task.objective, data);
  Ranking ranking;
  task.unknowns.each_group([&](Index j, Index width) {
    const double score = bends.segment(j, width).sum();
    if (!task.unknowns.free[j] && std::isfinite(score)) ranking.emplace_back(score, j);
  });
  IndexList support = task.start.support;
  add_best(task.unknowns, std::move(ranking), count, support);
  return support;
}

inline void start_spectrally(Assignment& task) {
  const Objective& objective = task.objective;
  Problem& problem = task.problem;
  const Fit& base = task.start;
  // What all the readings share is explained by any x.
  const Vector data = base.f.mean() - base.f.array();
  const double share = task.turn == 0
                           ? kFirstSpectralShare
                           : kFirstSpectralShare * std::exp2(problem.random.uniform(-1.5, 1.5));
  const Index count =
      std::max(2 * task.unknowns.usual_width(), scaled(problem.informative_equations, share));
  const IndexList support = most_curved(task, data, count);
  const Index size = length(support);
  if (size == 0) return;

  // The Jacobian is linear in x, so its value at a move is the curvature's product with that move.
  const auto placed = [&](const Vector& move) {
    Vector x = base.x;
    x(support) += move;
    return x;
  };
  const Vector pull = weighted(data, objective.weights(base.f));
  Vector move = problem.random.normal(size).normalized();
  Vector bent(size);
  for (int step = 0; step < kSpectralSteps; ++step) {
    problem.evaluator.linearize(placed(move), support).multiply_transposed(pull, bent);
    // The shift favours the directions of descent over those of ascent.
    move = (bent + 0.5 * bent.norm() * move).normalized();
  }
  const Vector rise = objective.fit_at(placed(move)).f - base.f;
  const double stretch = std::sqrt(std::abs(base.f.sum() / rise.sum()));
  if (!(stretch < kInfinity)) return;
  Vector x = placed(stretch * move);
  if (task.unknowns.is_bounded() && x.sum() < 0.0) x = placed(-stretch * move);
  task.unknowns.clip(x);
  Fit fit = objective.fit_at(std::move(x));
  task.solver.refine(fit, kRoughly);
  follow_up(task, fit);
}

}  // namespace sparseroot
