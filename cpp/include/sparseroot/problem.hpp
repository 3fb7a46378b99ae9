// What a method is asked to solve: the equations, what is known of the unknowns, and the goal.
#pragma once

#include "sparseroot/random.hpp"
#include "sparseroot/system.hpp"

namespace sparseroot {

// The signal's unknowns come first, then one per equation if outliers are allowed. The two parts
// of a complex number form a group, which is zero or not as a whole.
struct Unknowns {
  Index size = 0;
  Index signal = 0;
  Index paired = 0;        // unknowns below this index come in pairs
  Index nonnegative = 0;   // unknowns below this index may not be negative
  std::vector<bool> free;  // not expected to be zero

  Index width(Index j) const { return j < paired ? 2 : 1; }
  bool has_outliers() const { return size > signal; }
  Index free_count() const { return std::count(free.begin(), free.end(), true); }
  bool signal_is_free() const { return free_count() == signal; }

  // body(first, width) for each group.
  template <class Body>
  void each_group(const Body& body) const {
    for (Index j = 0; j < size; j += width(j)) body(j, width(j));
  }

  // The columns of the groups that are nonzero or free.
  IndexList support(const Vector& x) const {
    IndexList columns;
    each_group([&](Index j, Index count) {
      if (!free[j] && x[j] == 0.0 && x[j + count - 1] == 0.0) return;
      for (Index k = j; k < j + count; ++k) columns.push_back(k);
    });
    return columns;
  }

  // The nonzero groups among the unknowns in [first, last).
  Index nonzeros(const Vector& x, Index first, Index last) const {
    Index count = 0;
    for (Index j = first; j < last; j += width(j)) {
      if (x[j] != 0.0 || x[j + width(j) - 1] != 0.0) ++count;
    }
    return count;
  }

  void clip(Vector& x) const { x.head(nonnegative) = x.head(nonnegative).cwiseMax(0.0); }
};

struct Problem {
  Evaluator& evaluator;
  Unknowns unknowns;
  Random random;
  double target = 0.0;         // the residual norm that counts as success
  bool noise_given = false;    // the target is the caller's atol
  bool origin_defined = true;  // f may be evaluated at 0

  Index equations() const { return evaluator.structure().equations; }
  Kind kind() const { return evaluator.structure().kind; }
  Context& context() const { return evaluator.context(); }

  // Enough outliers explain any data, so a fit counts only if most equations hold without them
  // and those outnumber its nonzeros.
  bool outliers_are_few(const Vector& x) const {
    const Index flagged = (x.tail(unknowns.size - unknowns.signal).array() != 0.0).count();
    const Index used = (x.head(unknowns.signal).array() != 0.0).count();
    return flagged == 0 || (2 * flagged < equations() && used + flagged < equations());
  }
};

}  // namespace sparseroot
