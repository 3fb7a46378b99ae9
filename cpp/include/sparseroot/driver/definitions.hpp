// The definitions of all that is marked SPARSEROOT_APART.
#pragma once

#include "sparseroot/linalg/eigen_dense.hpp"
#include "sparseroot/linalg/eigen_sparse.hpp"
#include "sparseroot/plan/phase_plan.hpp"
#include "sparseroot/plan/robust_plan.hpp"
#include "sparseroot/plan/root_plan.hpp"
#include "sparseroot/plan/sparse_plan.hpp"
#include "sparseroot/plan/variation_plan.hpp"
