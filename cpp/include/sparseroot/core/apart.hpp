// The core is header-only. With SPARSEROOT_COMPILE_APART, the plans and Eigen's factorisations are
// only declared where they are used, and each header listed in driver/definitions.hpp must be
// compiled once. That is more work in all, but parallel and incremental.
#pragma once

#ifdef SPARSEROOT_COMPILE_APART
#define SPARSEROOT_APART
#else
#define SPARSEROOT_APART inline
#endif
