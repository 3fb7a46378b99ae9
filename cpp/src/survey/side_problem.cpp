#include "survey/side_problem.hpp"

namespace sparseroot {

SideProblem::SideProblem(Evaluator& evaluator, const Unknowns& unknowns,
                         const AutoSettings& settings, double tol, const Random& random, Vector f)
    : start{Vector::Zero(unknowns.size), std::move(f)},
      options(with_tolerance(tol)),
      verdict(evaluator, unknowns, options, safe_norm(start.f)),
      problem{evaluator, unknowns, options, verdict, *this, random, start.f.size()},
      incumbent(problem, settings, start.x) {}

Options SideProblem::with_tolerance(double tol) {
  Options own;
  own.tol = tol;
  return own;
}

}  // namespace sparseroot
