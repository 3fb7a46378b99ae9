// Behind a Fourier transform a search may find the object in the wrong place, with a part of it
// beyond the edge of the unknowns, and no descent can move it. The ratio of two columns is then the
// phase ramp of a shift, so the object can be moved without knowing the shape of its grid.
#pragma once

#include <complex>

#include "sparseroot/core/unknowns.hpp"
#include "sparseroot/phase/magnitude_map.hpp"

namespace sparseroot {

class Recentring {
 public:
  Recentring(MagnitudeMap& map, const Unknowns& unknowns)
      : map_(map), unknowns_(unknowns), parts_(unknowns.paired > 0 ? 2 : 1) {}

  // x, shifted to where its residual shows the brightest missing entry. Empty if that is where it
  // is, or if the map does not allow shifts.
  std::optional<Vector> run(const Vector& x, double cost, Random& random) {
    if (!is_possible_) return std::nullopt;
    const Vector sizes = unknowns_.moduli(x);
    Index anchor = 0;
    sizes.maxCoeff(&anchor);
    anchor -= anchor % parts_;
    anchor_ = column(anchor);
    const Vector field = field_of(x);
    const IndexList places = roomiest_places(sizes, anchor, cost / map_.energy(), random);
    if (places.empty()) return std::nullopt;
    if (!is_confirmed_) {
      is_confirmed_ = is_possible_ = keeps_its_light(shifted(field, places[0]));
      if (!is_possible_) return std::nullopt;
    }
    Vector missing = field;
    for (Index i = 0; i < map_.equations(); ++i) {
      const double size = map_.at(field, i).norm();
      const double share = size > 0.0 ? map_.trust(i) * (map_.amplitude(i) / size - 1.0) : 0.0;
      map_.put(missing, i, share * map_.at(field, i));
    }
    double brightest = kClearly * peak(shifted(missing, anchor));
    std::optional<Index> chosen;
    for (const Index place : places) {
      const double found = peak(shifted(missing, place));
      if (!(found > brightest)) continue;
      brightest = kClearly * found;
      chosen = place;
    }
    if (!chosen) return std::nullopt;
    Vector moved = shifted(field, *chosen);
    const double rounding = 1e-6 * moved.cwiseAbs().maxCoeff();
    moved = (unknowns_.moduli(moved).array() > rounding).select(moved, 0.0);
    unknowns_.clip(moved);
    return moved;
  }

 private:
  static constexpr Index kMostPlaces = 16;
  static constexpr double kClearly = 1.3;

  static auto complex(Vector& field) {
    return Eigen::Map<Eigen::ArrayXcd>(reinterpret_cast<std::complex<double>*>(field.data()),
                                       field.size() / 2);
  }

  Vector field_of(const Vector& x) {
    Vector field;
    map_.forward(x, field);
    return field;
  }

  // With entries of size 1.
  Vector column(Index j) {
    Vector field = field_of(Vector::Unit(map_.unknowns(), j));
    for (Index i = 0; i < map_.equations(); ++i) map_.put(field, i, map_.at(field, i).normalized());
    return field;
  }

  Vector object_of(const Vector& field) {
    Vector slope;
    map_.adjoint(field, slope);
    return map_.precondition(std::move(slope), Vector());
  }

  // What stays within the unknowns of a field's object, when the anchor is moved to `place`.
  Vector shifted(Vector field, Index place) {
    Vector target = column(place);
    complex(field) *= complex(target) * complex(anchor_).conjugate();
    return object_of(field);
  }

  bool keeps_its_light(const Vector& x) {
    return weighted_squares(x, map_.column_squares()) > 0.7 * map_.energy();
  }

  double peak(Vector x) const {
    for (Index j = 0; j < x.size(); ++j) {
      if ((x[j] > 0.0 ? unknowns_.high(j) : unknowns_.low(j)) == 0.0) x[j] = 0.0;
    }
    return unknowns_.moduli(x).maxCoeff();
  }

  // Places for the anchor that lose the least of x, by the correlation of its light with the grid.
  // A shift must not lose much more than it could explain.
  IndexList roomiest_places(const Vector& sizes, Index anchor, double unexplained, Random& random) {
    Vector grid = Vector::Zero(sizes.size());
    for (Index j = 0; j < grid.size(); j += parts_) grid[j] = 1.0;
    Vector light = field_of(sizes.normalized().cwiseAbs2().cwiseProduct(grid));
    Vector overlap = field_of(grid);
    complex(overlap) *= complex(light).conjugate() * complex(anchor_);
    const Vector kept = object_of(overlap);
    std::vector<std::pair<double, Index>> ranking;
    for (Index j = 0; j < kept.size(); j += parts_) {
      const double rank = 1e-4 * random.uniform() - kept[j] / kept[anchor];
      if (j != anchor && rank < std::min(0.1, 2.0 * unexplained) + 1e-4 - 1.0)
        ranking.emplace_back(rank, j);
    }
    std::sort(ranking.begin(), ranking.end());
    IndexList places(std::min(kMostPlaces, length(ranking)));
    for (Index k = 0; k < length(places); ++k) places[k] = ranking[k].second;
    return places;
  }

  MagnitudeMap& map_;
  const Unknowns& unknowns_;
  Index parts_;
  bool is_possible_ = map_.width() == 2 && map_.is_orthogonal() && !map_.is_balanced();
  bool is_confirmed_ = false;
  Vector anchor_;  // the column of the brightest entry
};

}  // namespace sparseroot
