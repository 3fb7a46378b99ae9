// Exact exchanges between a fit's groups and those that resemble them. Among similar columns, one
// that should replace its neighbours hardly correlates with the residual, so growth misses it.
#pragma once

#include "fit/objective.hpp"

namespace sparseroot {

// The fit's columns, some that correlate with its residual, and `count` that are most like its own.
IndexList with_rivals(const Objective& objective, Fit fit, Index count);

// Works on the Gram matrix of the columns and the data, swept on the columns in use. Its last
// column then holds their coefficients, and its corner the cost.
class Exchanges {
 public:
  using Criterion = std::function<double(Index, double)>;  // of a size and a cost

  static double work(const Problem& problem, const Fit& fit);
  Exchanges(const Objective& objective, Criterion criterion, const Fit& fit);

  // Makes the best exchange while one lowers the criterion. Empty if none does.
  std::optional<Vector> run();

 private:
  static constexpr Index kMostLeaving = 3;
  static constexpr double kLeastPivot = 1e-10;

  struct Move {
    double criterion;
    IndexList groups;  // the one that enters, then those that leave
  };

  static Index rivals(const Fit& fit) { return 3 * fit.size() + 48; }
  Index width(Index c) const { return unknowns_.width(columns_[c]); }
  bool is_used(Index c) const { return table_(c, c) < -0.5; }

  static bool sweep(Matrix& table, Index first, Index count, bool enters);
  bool toggle(Index c);
  IndexList nearest(Index c) const;
  void weigh_entry(Index c, Move& best) const;

  const Unknowns& unknowns_;
  Context& context_;
  Criterion criterion_;
  IndexList columns_;
  Index data_;  // the last row and column
  Matrix table_;
  Vector units_;
  Index size_ = 0;
  bool is_sound_ = true;
};

}  // namespace sparseroot
