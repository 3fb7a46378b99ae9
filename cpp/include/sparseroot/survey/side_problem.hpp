// Other equations that a search solves on the way, unseen by the caller.
#pragma once

#include "sparseroot/fit/incumbent.hpp"

namespace sparseroot {

class SideProblem final : Monitor {
 public:
  // `f` is the residual at x = 0. Of the whole problem's options only the tolerance holds.
  SideProblem(Evaluator& evaluator, const Unknowns& unknowns, const AutoSettings& settings,
              const Problem& whole, Vector f)
      : start{Vector::Zero(unknowns.size), std::move(f)},
        options(with_tolerance(whole.verdict.tol())),
        verdict(evaluator, unknowns, options, safe_norm(start.f)),
        problem{evaluator, unknowns, options, verdict, *this, whole.random, start.f.size()},
        incumbent(problem, settings, start.x) {}

  const Iterate start;
  const Options options;
  Verdict verdict;
  Problem problem;
  Incumbent incumbent;

 private:
  static Options with_tolerance(double tol) {
    Options own;
    own.tol = tol;
    return own;
  }

  Record record(const Iterate& /*iterate*/) const override { return {}; }
  void report(const Iterate& /*iterate*/) override {}
};

}  // namespace sparseroot
