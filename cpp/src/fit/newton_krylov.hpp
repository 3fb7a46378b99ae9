// A root of a large square function that has no Jacobian, by the Jacobian-free Newton-Krylov
// method. Memory is proportional to n. Each step solves the Newton equation inexactly by GMRES,
// whose products are forward differences, and then backtracks along d within the bounds:
//   |J d + f| <= eta |f|,   J v ~ (f(x + h v) - f(x)) / h,   h = sqrt(precision of f) |x| / |v|
//   x+ = x + t d,   for the first t of 1, 0.4, 0.4^2, ... with |f(x+)| <= (1 - 1e-4 t) |f(x)|.
// The forcing term is Eisenstat and Walker's, eta = (|f(x+)| / |f(x)|)^2, but kept within
// [1e-5, 1e-2] and no tighter than the tolerance needs. At x = 0, h is found by trial.
//
// The verdict is asked once the estimated relative error, (|f(x+)| / |f(x)|) |d| / |x+|, is within
// the tolerance, or at every step if the noise is stated. The iteration gives up when the line
// search fails, after five slow steps in a row, or at a limit on steps or calls.
#pragma once

#include "fit/incumbent.hpp"
#include "linalg/krylov_solvers.hpp"

namespace sparseroot {

class NewtonKrylov {
 public:
  NewtonKrylov(Problem& problem, Incumbent& incumbent, Iterate& point);

  // True if the point has become a root within about that many calls.
  bool run(Index most_calls);

 private:
  Vector difference(const Vector& d);
  bool search_line(const Vector& step);

  Problem& problem_;
  Incumbent& incumbent_;
  Iterate& point_;
  Iterate trial_;
  Gmres gmres_;
  double length_at_zero_ = 0.0;
};

}  // namespace sparseroot
