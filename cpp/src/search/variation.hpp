// A piecewise constant x on a grid, by total variation (prior/total_variation.hpp):
//   minimise |f(x)|^2 / 2 + lam TV(x).
// Each round linearises f as B z = data and solves that problem by FISTA (search/fista.hpp). If lam
// is given, it is solved to convergence. Otherwise lam falls geometrically for as long as the
// referee's score does, with degrees of freedom from Monte Carlo probes. Unless the noise is
// stated, the best point is then refined by a parabola through its own and its neighbours' log
// scores. A nonlinear system is linearised anew at each best point, and the step there is halved
// until it descends if the linear model has failed. Outliers are flagged anew in each round, by a
// threshold on the residual over its median-based scale, and left out of the next.
//
// Where lam is not given and the data seem exact, the constant regions of the estimate are refitted
// without a penalty, in search of a root. Failing that, Bregman iteration (Osher, Burger, Goldfarb,
// Xu and Yin, 2005) leads towards the root of least variation. From y = data, it repeats
//   z = argmin |B z - y|^2 / 2 + lam TV(z),   y += data - B z,
// with inexact minimisations, and refits the regions again after every few passes.
#pragma once

#include "prior/total_variation.hpp"
#include "search/assignment.hpp"

namespace sparseroot {

class VariationPath {
 public:
  explicit VariationPath(Assignment& task);
  void run();

 private:
  struct Point {
    Vector z;
    double weight = 0.0;
    double freedom = 0.0;
    double score = kInfinity;
  };

  Index flagged() const { return (kept_.array() == 0.0).count(); }

  void leave_out_flagged(Linearization& model) const;
  Point best_on_path(const Linearization& model, const TotalVariation& prior, const Vector& start);
  Point at_vertex(const std::array<Point, 3>& around) const;
  Point minimum(const Linearization& model, const TotalVariation& prior, const Vector& start);

  bool flag_anew();
  double known_noise() const;
  bool offer(Fit fit, Form form, double freedom);
  double refit_regions(const Vector& x);
  void seek_root();

  Assignment& task_;
  Problem& problem_;
  const VariationPrior& prior_;
  Fit centre_;                                        // without flags
  Vector kept_ = Vector::Ones(problem_.equations());  // 0 for a flagged equation
  double weight_ = 0.0;                               // in the caller's units
  double error_ = kInfinity;                          // to expect of the centre
};

inline void follow_variation(Assignment& task) { VariationPath(task).run(); }

}  // namespace sparseroot
