// Turns equation-major input into the equation-innermost layout, reading it once and checking
// that it is finite on the way.
#pragma once

#include <atomic>
#include <cstdint>

#include "sparseroot/linalg/lanes.hpp"
#include "sparseroot/parallel.hpp"
#include "sparseroot/systems/packed_tensor.hpp"

#if defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>
#define SPARSEROOT_STREAMING_STORES
#endif

namespace sparseroot {

namespace detail {

using EquationLine = Eigen::Matrix<double, kLineEquations, 1>;

// body(p, entry p of every equation) for a whole cache line of equations, transposed in registers.
// Returns whether all are finite.
template <class Body>
SPARSEROOT_KERNEL bool each_line(const double* source, Index pitch, Index count, const Body& body) {
  using Tile = Eigen::Matrix4d;
  using TileView = Eigen::Map<const Tile, 0, Eigen::OuterStride<>>;
  EquationLine probe = EquationLine::Zero();
  Index p = 0;
  for (; p + 4 <= count; p += 4) {
    Tile low = TileView(source + p, Eigen::OuterStride<>(pitch));
    Tile high = TileView(source + 4 * pitch + p, Eigen::OuterStride<>(pitch));
    low.transposeInPlace();
    high.transposeInPlace();
    SPARSEROOT_UNROLL
    for (Index d = 0; d < 4; ++d) {
      EquationLine line;
      line.head<4>() = low.col(d);
      line.tail<4>() = high.col(d);
      probe += 0.0 * line;
      body(p + d, line);
    }
  }
  for (; p < count; ++p) {
    const EquationLine line = Eigen::Map<const EquationLine, 0, Eigen::InnerStride<>>(
        source + p, Eigen::InnerStride<>(pitch));
    probe += 0.0 * line;
    body(p, line);
  }
  return probe.sum() == 0.0;
}

// out[p * stride + i] = source[i * pitch + p] for at most one cache line of equations i. Returns
// whether all are finite.
inline bool interleave(const double* source, Index pitch, Index equations, Index count, double* out,
                       Index stride) {
  if (equations == kLineEquations) {
    return each_line(source, pitch, count, [=](Index p, const EquationLine& line) {
      Eigen::Map<EquationLine>(out + p * stride) = line;
    });
  }
  bool finite = true;
  for (Index p = 0; p < count; ++p) {
    for (Index i = 0; i < equations; ++i) {
      out[p * stride + i] = source[i * pitch + p];
      finite = finite && std::isfinite(source[i * pitch + p]);
    }
  }
  return finite;
}

// The same, but whole lines bypass the cache, which spares reading what is to be overwritten.
inline bool stream(const double* source, Index pitch, Index equations, Index count, double* out,
                   Index stride) {
#ifdef SPARSEROOT_STREAMING_STORES
  if (equations == kLineEquations && stride % kLineEquations == 0 &&
      reinterpret_cast<std::uintptr_t>(out) % 64 == 0) {
    const bool finite = each_line(source, pitch, count, [=](Index p, const EquationLine& line) {
      SPARSEROOT_UNROLL
      for (Index i = 0; i < kLineEquations; i += 2) {
        _mm_stream_pd(out + p * stride + i, _mm_loadu_pd(line.data() + i));
      }
    });
    _mm_sfence();
    return finite;
  }
#endif
  return interleave(source, pitch, equations, count, out, stride);
}

// Threads that first touch one huge page together each have the kernel clear it.
inline void touch_pages(Context& context, double* out, Index columns, Index stride) {
  const Index step = ceil_div(65536, stride);
  parallel_for(context, ceil_div(columns, step), real(columns) * real(stride) / 16.0,
               [&](Index part) { out[part * step * stride] = 0.0; });
}

// The pairs (j, k <= j) of (A + A') / 2 for rows j in [first, last), in packed order.
SPARSEROOT_KERNEL inline void symmetrize_rows(const double* matrix, Index n, Index first,
                                              Index last, double* out) {
  constexpr Index kTile = 4;
  using Tile = Eigen::Matrix<double, kTile, kTile>;
  using TileView = Eigen::Map<const Tile, 0, Eigen::OuterStride<>>;
  const auto line = [&](Index j) { return out + pair_count(j) - pair_count(first); };
  for (Index top = first; top < last; top += kTile) {
    const Index bottom = std::min(top + kTile, last);
    Index k = 0;
    for (; bottom - top == kTile && k + kTile <= top; k += kTile) {
      const TileView rows(matrix + top * n + k, Eigen::OuterStride<>(n));
      Tile columns = TileView(matrix + k * n + top, Eigen::OuterStride<>(n));
      columns.transposeInPlace();
      SPARSEROOT_UNROLL
      for (Index d = 0; d < kTile; ++d) {
        Eigen::Map<Eigen::Vector4d>(line(top + d) + k) = 0.5 * rows.col(d) + 0.5 * columns.col(d);
        // Hardware prefetching follows neither of these walks.
        prefetch(matrix + (k + d) * n + std::min(top + 16, n - 1));
        prefetch(matrix + std::min(top + kTile + d, n - 1) * n + k);
      }
    }
    for (Index j = top; j < bottom; ++j) {
      for (Index i = k; i <= j; ++i) line(j)[i] = 0.5 * matrix[j * n + i] + 0.5 * matrix[i * n + j];
    }
  }
}

}  // namespace detail

// Packs row-major (equations, n, n) matrices; `out` points at the first of these equations.
// Returns whether every entry is finite.
inline bool pack_tensor(Context& context, const double* matrices, Index equations, Index n,
                        double* out, Index stride) {
  constexpr Index kBandPairs = 16000;  // a task's eight bands then take 1 MB
  IndexList bands{0};
  for (Index j = 1; j <= n; ++j) {
    if (j == n || pair_count(j) - pair_count(bands.back()) >= kBandPairs) bands.push_back(j);
  }
  const Index groups = ceil_div(equations, kLineEquations);
  std::atomic<bool> finite{true};
  const double work = real(equations) * square(real(n));
  detail::touch_pages(context, out, pair_count(n), stride);
  const Index per_group = length(bands) - 1;
  parallel_for(context, groups * per_group, work, [&](Index task) {
    const Index first = bands[task % per_group];
    const Index last = bands[task % per_group + 1];
    const Index equation = task / per_group * kLineEquations;
    const Index count = std::min(kLineEquations, equations - equation);
    const Index pairs = pair_count(last) - pair_count(first);
    Matrix band(pairs, count);
    for (Index i = 0; i < count; ++i) {
      detail::symmetrize_rows(matrices + (equation + i) * n * n, n, first, last, &band(0, i));
    }
    double* target = out + pair_count(first) * stride + equation;
    if (!detail::stream(band.data(), pairs, count, pairs, target, stride)) finite = false;
  });
  return finite;
}

// The same for a row-major (equations, n) matrix, whose columns become contiguous.
inline bool pack_matrix(Context& context, const double* matrix, Index equations, Index n,
                        double* out, Index stride) {
  constexpr Index kBand = 512;
  const Index groups = ceil_div(equations, kLineEquations);
  std::atomic<bool> finite{true};
  parallel_for(context, ceil_div(n, kBand) * groups, real(equations) * real(n), [&](Index task) {
    const Index first = task / groups * kBand;
    const Index columns = std::min(kBand, n - first);
    const Index equation = task % groups * kLineEquations;
    const Index count = std::min(kLineEquations, equations - equation);
    const double* source = matrix + equation * n + first;
    double* target = out + first * stride + equation;
    if (!detail::stream(source, n, count, columns, target, stride)) finite = false;
  });
  return finite;
}

}  // namespace sparseroot
