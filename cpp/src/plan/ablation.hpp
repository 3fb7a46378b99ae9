// An experiment of the scoreboard, which asks what a plan loses without one of its parts. The part
// "linear 7" is the seventh row of that plan, and "linear 7.2" is that row's second condition.
#pragma once

#include <map>
#include <mutex>
#include <string>

namespace sparseroot {

// The solves of a batch may share one.
class Ablation {
 public:
  explicit Ablation(std::string left_out) : left_out(std::move(left_out)) {}

  const std::string left_out;

  // A row has run, and `effect` is its search; or a condition has failed, and it is the reason.
  void note(const std::string& part, const std::string& effect, double work_done = 0.0) {
    const std::scoped_lock lock(mutex_);
    effects.try_emplace(part, effect);
    work += work_done;
  }

  std::map<std::string, std::string> effects;
  double work = 0.0;

 private:
  std::mutex mutex_;
};

}  // namespace sparseroot
