// OpenMP loops whose results do not depend on the number of threads: each task owns its outputs,
// and no sum crosses tasks.
#pragma once

#include <atomic>
#include <exception>

#include "sparseroot/core/context.hpp"
#include "sparseroot/core/fork_safety.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace sparseroot {

// Read at each solve, so that OMP_NUM_THREADS and threadpoolctl apply.
inline int default_threads() {
#ifdef _OPENMP
  return omp_get_max_threads();
#else
  return 1;
#endif
}

namespace detail {

// A loop body behind one indirect call, which keeps a single OpenMP region in the binary.
struct TaskRef {
  const void* body;
  void (*call)(const void*, Index);
};

// When other programs hold the processors, every region waits a whole time slice for one thread.
// After such a stall, loops run serially for a while that doubles as long as stalls recur.
class Contention {
 public:
  static double now() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
  }

  bool is_resting() const { return now() < rest_until_; }

  void observe(double own_seconds, double region_seconds) {
    constexpr double kStall = 1e-3;
    const double lost = region_seconds - 3.0 * own_seconds;
    if (lost < kStall) return;
    const bool recurring = now() < rest_until_ + 4.0 * lost;
    rest_seconds_ = recurring ? std::min(std::max(2.0 * rest_seconds_, lost), 0.1) : 0.0;
    rest_until_ = now() + rest_seconds_;
  }

 private:
  double rest_seconds_ = 0.0;
  double rest_until_ = 0.0;
};

inline void run_on_threads([[maybe_unused]] int threads, Index begin, Index end, TaskRef task) {
#ifdef _OPENMP
  thread_local Contention contention;
  if (!contention.is_resting() && may_start_threads()) {
    std::exception_ptr failure;
    std::atomic<bool> failed{false};
    double own_seconds = 0.0;
    const double start = Contention::now();
#pragma omp parallel num_threads(threads)
    {
      const double own_start = Contention::now();
#pragma omp for schedule(static) nowait
      for (Index i = begin; i < end; ++i) {
        try {
          task.call(task.body, i);
        } catch (...) {
          if (!failed.exchange(true)) failure = std::current_exception();
        }
      }
      if (omp_get_thread_num() == 0) own_seconds = Contention::now() - own_start;
    }
    contention.observe(own_seconds, Contention::now() - start);
    if (failure) std::rethrow_exception(failure);
    return;
  }
#endif
  for (Index i = begin; i < end; ++i) task.call(task.body, i);
}

inline constexpr double kWorkWorthAThread = 2e4;
inline constexpr double kWorkPerRegion = 4e7;

}  // namespace detail

// Threads worth waking to read `work` numbers.
inline Index useful_threads(const Context& context, double work) {
  return static_cast<Index>(
      std::clamp(work / detail::kWorkWorthAThread, 1.0, static_cast<double>(context.threads())));
}

// body(i) for i in [0, count). Long loops are cut into regions so that interrupts get through.
template <class Body>
void parallel_for(Context& context, Index count, double work, const Body& body) {
  if (count == 0) return;
  const Index threads = std::min(count, useful_threads(context, work));
  const auto regions = static_cast<Index>(work / detail::kWorkPerRegion) + 1;
  const Index per_region = ceil_div(ceil_div(count, regions), threads) * threads;
  for (Index begin = 0; begin < count; begin += per_region) {
    const Index end = std::min(count, begin + per_region);
    if (threads == 1) {
      for (Index i = begin; i < end; ++i) body(i);
    } else {
      const auto call = [](const void* erased, Index i) { (*static_cast<const Body*>(erased))(i); };
      // Always the whole team: libgomp ends and restarts threads when its size changes.
      detail::run_on_threads(context.threads(), begin, end, {&body, call});
    }
    context.spend(work * real(end - begin) / real(count));
  }
}

// body(first, count) over ranges of rows. Ranges start on whole vector registers, so each row is
// computed by the same instructions however the rows are divided.
template <class Body>
void parallel_rows(Context& context, Index rows, double work, const Body& body) {
  constexpr Index kAlignment = 8;
  constexpr Index kShortest = 48;
  constexpr Index kLongest = 2048;
  const Index share = ceil_div(rows, useful_threads(context, work));
  const Index size = std::clamp(ceil_div(share, kAlignment) * kAlignment, kShortest, kLongest);
  parallel_for(context, ceil_div(rows, size), work,
               [&](Index part) { body(part * size, std::min(size, rows - part * size)); });
}

}  // namespace sparseroot
