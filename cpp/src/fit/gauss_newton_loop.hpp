// The outer loop of every fit on a fixed support: linearise, model the loss, test, step. The kinds
// of fit differ only in how they weigh the equations, which step of fit/gauss_newton.hpp they take,
// and when they stop.
#pragma once

#include "fit/gauss_newton.hpp"

namespace sparseroot {

class GaussNewtonLoop {
 public:
  explicit GaussNewtonLoop(GaussNewton& steps)
      : steps_(steps), objective_(steps.objective()), problem_(objective_.problem()) {}
  virtual ~GaussNewtonLoop() = default;

 protected:
  void iterate(Fit& fit, int most_steps);

  GaussNewton& steps_;
  Objective& objective_;
  Problem& problem_;
  int iteration_ = 0;  // from 0 in each call of iterate()

 private:
  // May give the objective new weights before the loss is modelled.
  virtual void reweigh(Jacobian& /*jacobian*/, const Fit& /*fit*/) {}

  // Whether the model shows that no step is worth taking.
  virtual bool has_converged(Fit& /*fit*/) { return false; }

  // Moves the fit. False if it has found no step.
  virtual bool step(Fit& fit) { return steps_.step(fit, false); }

  virtual bool goes_on(Fit& fit, bool has_moved) = 0;
};

}  // namespace sparseroot
