// Everything a C++ program needs: the systems, packing, and solve().
#pragma once

#include "sparseroot/driver/batch.hpp"
#include "sparseroot/driver/solve.hpp"
#include "sparseroot/systems/dense_linear.hpp"
#include "sparseroot/systems/dense_quadratic.hpp"
#include "sparseroot/systems/factored.hpp"
#include "sparseroot/systems/function.hpp"
#include "sparseroot/systems/intervals.hpp"
#include "sparseroot/systems/linked.hpp"
#include "sparseroot/systems/owned_quadratic.hpp"
#include "sparseroot/systems/packed_tensor.hpp"
#include "sparseroot/systems/packing.hpp"
#include "sparseroot/systems/phase_retrieval.hpp"
#include "sparseroot/systems/response.hpp"
#include "sparseroot/systems/sparse.hpp"
#include "sparseroot/systems/strided_tensor.hpp"
