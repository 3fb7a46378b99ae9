// What a search submits to the referee: a fit, and how much freedom was used to obtain it.
#pragma once

#include "fit/objective.hpp"
#include "linalg/interpolation.hpp"

namespace sparseroot {

enum class Form : std::uint8_t {
  kZero,    // the free unknowns alone
  kRefit,   // the best fit on a chosen support
  kShrunk,  // drawn towards 0 by a prior
};

// The model complexity of a fit, for which the score charges.
struct Complexity {
  Index size = 0;        // the size of its support
  double freedom = 0.0;  // its degrees of freedom, given the choices below
  Vector effects{};      // the rise in cost from dropping each freely chosen group
  double choice = 0.0;   // the log of the number of further alternatives that it was chosen from
};

struct Assessment {
  double error = kInfinity;        // the mean square to expect on data that it was not fitted to
  double score = kInfinity;        // the error, adjusted for the caller's tolerances and sparsity
  double false_discoveries = 0.0;  // how many of its groups chance could have chosen
};

struct Candidate {
  Fit fit;
  Form form = Form::kRefit;
  Complexity complexity{};
  std::optional<Interpolation> interpolation{};
  double norm = kInfinity;     // the unweighted norm of the residual
  bool holds = false;          // it passes the test of success
  bool is_exact = false;       // its residual is at the level of rounding
  bool is_checked = true;      // some equations test it: its support could not fit arbitrary data
  bool is_regular = false;     // its columns are known to be independent
  bool has_no_rivals = false;  // no unused column lies in the span of its columns
  bool is_conclusive = false;  // no other search is likely to better it
  bool cancels = false;        // its terms are far larger than their sum
  bool is_even = false;        // its residual is spread evenly over the equations, as noise is
  bool is_independent = true;  // it did not start from an earlier candidate, so it can confirm one
};

}  // namespace sparseroot
