// The least that unit tests need: named cases, and checks that say where they failed.
#pragma once

#include <iostream>

namespace unit {

inline int failures = 0;

inline void check(bool holds, const char* what, const char* file, int line) {
  if (holds) return;
  ++failures;
  std::cerr << file << ':' << line << ": not true: " << what << '\n';
}

}  // namespace unit

#define CHECK(condition) unit::check(static_cast<bool>(condition), #condition, __FILE__, __LINE__)
