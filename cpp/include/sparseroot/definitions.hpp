// The definitions of all that is marked SPARSEROOT_APART.
#pragma once

#include "sparseroot/linalg/eigen_dense.hpp"
#include "sparseroot/linalg/eigen_sparse.hpp"
#include "sparseroot/methods/newton/plan.hpp"
#include "sparseroot/methods/phase/plan.hpp"
#include "sparseroot/methods/robust/plan.hpp"
#include "sparseroot/methods/sparse/plan.hpp"
