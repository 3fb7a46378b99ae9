// The measurements behind the facts, each a few products.
#pragma once

#include "fit/objective.hpp"

namespace sparseroot {

// A linear system that gives a column only as a product.
bool gives_only_products(const Problem& problem);

double measure_product(const Problem& problem);

// A point like x at which the Jacobian has no zeros by accident. A function may be undefined
// elsewhere, and each unknown that is set costs a dense tensor one slice.
Vector typical_point(const Problem& problem, Vector x);

Vector balancing_weights(const Problem& problem, const Vector& start);

struct Repeats {
  Index distinct;  // equations, but for their data
  Index samples;   // with a noise of their own
};

// Where repeats of an equation disagree, they are measurements of their own, and so are those that
// agree. `nearby` is a second point, at which a nonlinear system may tell more of them apart.
Repeats find_repeats(const Problem& problem, const Iterate& start, const Vector& nearby);

// Whether a column of the fit is nearly parallel to that of another group.
bool finds_similar_columns(const Objective& objective, const Fit& fit);

// An equation that is off by a million times the usual would drown every other signal.
void flag_wild_equations(const Objective& objective, Fit& fit);

// A fit's cost, less what any point could explain. Flags alone remove the plain outliers, and
// magnitudes are all positive, so their mean is no evidence.
double unexplained_cost(const Objective& objective, const Fit& fit);

}  // namespace sparseroot
