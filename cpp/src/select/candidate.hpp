// What a search hands to the referee: a fit, and an honest account of how it was obtained.
#pragma once

#include "fit/objective.hpp"
#include "linalg/interpolation.hpp"

namespace sparseroot {

enum class Form : std::uint8_t {
  kZero,    // the free unknowns alone
  kRefit,   // the best fit on a chosen support
  kShrunk,  // drawn towards 0 by a prior
};

// How much of the data a fit has used up.
struct Complexity {
  Index size = 0;        // of its support
  double freedom = 0.0;  // its degrees of freedom, given the choices below
  Vector effects{};      // of dropping each group that was chosen freely, on the cost
  double choice = 0.0;   // the log of the number of further ways in which it could have come out
};

struct Assessment {
  double error = kInfinity;  // the mean square to expect on data that it was not fitted to
  double score = kInfinity;  // the same, seen through what the caller has asked for
  double doubt = 0.0;        // how many of its groups chance could have chosen
};

struct Candidate {
  Fit fit;
  Form form = Form::kRefit;
  Complexity complexity{};
  std::optional<Interpolation> interpolation{};
  double norm = kInfinity;     // of the residual, unweighted
  bool holds = false;          // by the verdict
  bool is_exact = false;       // to rounding
  bool is_checked = true;      // by equations that its support could not have fitted anyway
  bool is_regular = false;     // its columns are known to be independent
  bool has_no_rivals = false;  // and no other column to lie in their span
  bool is_conclusive = false;  // no other search is likely to better it
  bool cancels = false;        // its terms are far larger than their sum
  bool is_even = false;        // what it leaves is spread over the equations, as noise is
  bool is_independent = true;  // of the earlier candidates, so that it may confirm them
};

}  // namespace sparseroot
