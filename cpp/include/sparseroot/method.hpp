// A method takes one step at a time. Stopping, history and interrupts belong to solve().
#pragma once

#include <cstdint>
#include <optional>

#include "sparseroot/types.hpp"

namespace sparseroot {

enum class Status : std::uint8_t {
  kConverged,
  kMaxIter,
  kMaxTime,
  kStalled,
  kNoiseFloor,
  kDiverged,
  kStopped,
};

struct Iterate {
  Vector x;
  Vector f;
};

class Method {
 public:
  virtual ~Method() = default;

  // Moves the iterate, keeping it finite. A status means that the method can go no further; only
  // solve() decides whether that is a success.
  virtual std::optional<Status> step(Iterate& iterate) = 0;

  // Whether the method is content to stop here if the residual is small enough.
  virtual bool settled() const { return true; }

  // Sets x to the best answer so far, even if a step was cut short.
  virtual void conclude(Iterate& iterate) = 0;

  virtual Index default_max_iter() const = 0;
  virtual Vector dual() const { return {}; }
};

}  // namespace sparseroot
