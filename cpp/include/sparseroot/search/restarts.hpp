// Which kind of sparse search to try next, after the first has failed.
#pragma once

#include "sparseroot/search/attempts.hpp"

namespace sparseroot {

class Restarts {
 public:
  Restarts(const Problem& problem, Attempts& attempts) : problem_(problem), attempts_(attempts) {}

  bool has_yet_to_pass_messages() const { return attempts_.can_pass_messages() && passes_ == 0; }

  // Many small entries beside a few large ones pass for noise, until sought on their own scale.
  bool has_yet_to_deepen(const Fit& best) const { return best.cost < 0.1 * deepened_cost_; }

  Fit deepen(const Fit& best) {
    deepened_cost_ = best.cost;
    return attempts_.follow_up(attempts_.correct(best).value_or(best), false);
  }

  // `base` fits the free unknowns alone, and `lowest` has the lowest cost so far.
  Fit next(const Fit& base, const Fit& lowest) {
    const double work = problem_.context().work();
    (passing_ ? passing_work_ : greedy_work_) += work - std::exchange(counted_work_, work);
    ++count_;
    passing_ = is_time_to_pass_messages();
    if (passing_) return attempts_.pass_messages(lowest, passes_++);
    const int regrow_every = problem_.offers().phase_blind ? 8 : 2;
    return count_ % regrow_every == 0 ? attempts_.regrow(lowest) : attempts_.restart(base);
  }

 private:
  // On a linear system it is cheap and varies little. On others it costs as much as dozens of
  // greedy searches, so some of those go first and they keep a twentieth of the work.
  bool is_time_to_pass_messages() const {
    if (!attempts_.can_pass_messages()) return false;
    if (problem_.offers().constant_jacobian) return passes_ < 4 && count_ > 4 * passes_;
    return count_ > 4 && 20.0 * greedy_work_ > passing_work_;
  }

  const Problem& problem_;
  Attempts& attempts_;
  int count_ = 0;
  int passes_ = 0;
  bool passing_ = false;
  double deepened_cost_ = kInfinity;
  double counted_work_ = 0.0;
  double greedy_work_ = 0.0;
  double passing_work_ = 0.0;
};

}  // namespace sparseroot
