// Other equations that a search solves on the way, unseen by the caller.
#pragma once

#include "sparseroot/fit/trail.hpp"

namespace sparseroot {

class SideProblem final : Monitor {
 public:
  // `at_zero` is x = 0 with its residual.
  SideProblem(Evaluator& evaluator, const Unknowns& unknowns, const Options& options,
              const AutoSettings& settings, const Random& random, Iterate at_zero)
      : start(std::move(at_zero)),
        verdict(evaluator, unknowns, options, safe_norm(start.f)),
        problem{evaluator, unknowns, options, verdict, *this, random, start.f.size()},
        trail(problem, settings, start.x) {}

  const Iterate start;
  Verdict verdict;
  Problem problem;
  Trail trail;

 private:
  Record record(const Iterate& /*iterate*/) const override { return {}; }
  void report(const Iterate& /*iterate*/) override {}
};

}  // namespace sparseroot
