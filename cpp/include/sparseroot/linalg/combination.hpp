// The innermost kernel: adding many scaled vectors to one.
#pragma once

#include <array>

#include "sparseroot/types.hpp"

namespace sparseroot {

// out += sum of weight * source. Terms are applied several per pass, so that memory streams in
// parallel and `out` is rewritten seldom.
class Combination {
 public:
  Combination(double* out, Index size) : out_(out, size) {}

  void add(double weight, const double* source) {
    weights_[count_] = weight;
    sources_[count_] = source;
    if (++count_ == kWidth) {
      out_ += (four(0) + four(4));
      count_ = 0;
    }
  }

  void finish() {
    std::size_t done = 0;
    if (count_ >= 4) {
      out_ += four(0);
      done = 4;
    }
    if (count_ - done >= 2) {
      out_ += term(done) + term(done + 1);
      done += 2;
    }
    if (count_ > done) out_ += term(done);
    count_ = 0;
  }

 private:
  static constexpr std::size_t kWidth = 8;
  using Term = decltype(1.0 * std::declval<VectorView>());
  using Four = decltype(std::declval<Term>() + std::declval<Term>() + std::declval<Term>() +
                        std::declval<Term>());

  Term term(std::size_t k) const { return weights_[k] * VectorView(sources_[k], out_.size()); }
  Four four(std::size_t k) const { return term(k) + term(k + 1) + term(k + 2) + term(k + 3); }

  Eigen::Map<Vector> out_;
  std::array<double, kWidth> weights_{};
  std::array<const double*, kWidth> sources_{};
  std::size_t count_ = 0;
};

}  // namespace sparseroot
