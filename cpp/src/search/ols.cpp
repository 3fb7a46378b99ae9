// A sparse solution of the linearised system B z = data by orthogonal least squares (Chen, Billings
// and Luo, 1989), or forward selection: each step takes the column that lowers the cost most once
// all are refitted. With r the residual and Q an orthonormal basis of the columns in use,
//   gain_j = (B_j' r)^2 / (|B_j|^2 - |Q' B_j|^2).
// Matching pursuit divides by |B_j|^2 alone, and so overlooks a column that is nearly parallel to
// one in use. Each new basis vector q updates all the gains with one product, B' q.
//
// Free unknowns enter first. A group is ranked by the mean gain of its columns, which ignores their
// overlap, and a column that would move against a bound of 0 gains nothing. The selection ends at a
// negligible cost, at the largest support, or well past the size with the shortest description
// length. The result is refitted on f itself and pruned by stepwise selection.
#include "search/ols.hpp"

#include "linalg/updated_qr.hpp"
#include "search/greedy.hpp"

namespace sparseroot {

namespace {

// The columns that selection goes beyond its best support, since the first few may explain nothing.
constexpr Index kColumnsPastBest = 8;

class ForwardSelection {
 public:
  explicit ForwardSelection(SearchTask& task)
      : task_(task),
        model_(task.objective, task.start),
        factors_(task.problem.context(), model_.data.size()),
        left_(model_.data),
        whole_(model_.column_squares(true)),
        outside_(whole_),
        gradient_(model_.matrix.multiply_transposed(left_)) {}

  Vector run() {
    for (const Index j : task_.unknowns.support(Vector::Zero(whole_.size()))) take(j);
    const DescriptionLength description_length = task_.description_length();
    const Index largest = largest_support(task_);
    double strongest = 0.0;
    for (Index best_size = 0; factors_.size() < largest && !task_.is_spent();) {
      const Index j = best_group();
      if (j < 0 || left_.squaredNorm() <= task_.objective.small_cost()) break;
      for (Index k = j; k < j + task_.unknowns.width(j); ++k) take(k);
      const double strength = description_length.strength(factors_.size(), left_.squaredNorm());
      if (strength > strongest) best_size = factors_.size();
      strongest = std::max(strongest, strength);
      const bool is_far_past = factors_.size() > 2 * best_size + kColumnsPastBest;
      if (is_far_past && strongest > kWeakEvidence) break;
    }
    Vector z = Vector::Zero(whole_.size());
    z(taken_) = factors_.solve(factors_.coordinates(model_.data));
    return model_.x(z);
  }

 private:
  void take(Index j) {
    if (factors_.append(model_.column(j))) {
      taken_.push_back(j);
      const Vector overlaps = model_.matrix.multiply_transposed(factors_.last());
      const double explained = factors_.last().dot(left_);
      left_ -= explained * factors_.last();
      gradient_ -= explained * overlaps;
      outside_ -= overlaps.cwiseAbs2();
    }
    outside_[j] = 0.0;
  }

  Index best_group() const {
    const Unknowns& unknowns = task_.unknowns;
    std::pair best(0.0, Index{-1});
    unknowns.each_group([&](Index j, Index width) {
      double gain = 0.0;
      for (Index k = j; k < j + width; ++k) {
        const double bound = gradient_[k] > 0.0 ? unknowns.high(k) : unknowns.low(k);
        if (bound != 0.0 && outside_[k] > 1e-13 * whole_[k])
          gain += square(gradient_[k]) / outside_[k] / real(width);
      }
      if (gain > best.first) best = {gain, j};
    });
    return best.second;
  }

  SearchTask& task_;
  Linearization model_;
  UpdatedQr factors_;
  Vector left_;
  Vector whole_, outside_;  // each column's squared length, and its part outside the span in use
  Vector gradient_;
  IndexList taken_;
};

}  // namespace

void select_forwards(SearchTask& task) {
  task.start = seeded(task, task.start);
  Fit fit = task.objective.fit_at(ForwardSelection(task).run());
  task.solver.refine(fit, kRoughly);
  task.objective.report(fit);
  Stepwise(task).finish(std::move(fit));
}

}  // namespace sparseroot
