#include "support/tableau.hpp"

#include "sparseroot/linalg/combination.hpp"

namespace sparseroot {

Tableau::Tableau(Context& context, Jacobian& matrix, const Vector& f, Index room)
    : context_(context),
      matrix_(matrix),
      table_(matrix.cols(), kRows + room),
      inverse_(room, room + 1),
      cost_(f.squaredNorm()) {
  used_.reserve(room);
  matrix.multiply_transposed(f, table_.col(kGradient));
  matrix.gram_column(-1, table_.col(kOutside));
  row(kFloor) = kDependent * row(kOutside) + std::numeric_limits<double>::min();
}

bool Tableau::has_rival() {
  const auto is_idle = row(kFloor) <= std::numeric_limits<double>::min();
  return (row(kOutside) < row(kFloor) && !is_idle).count() > size();
}

Index Tableau::best_entry(bool refits) {
  row(kGains) = row(kGradient).square() / row(refits ? kOutside : kFloor).max(row(kFloor));
  const double most = row(kGains).maxCoeff();
  return most > 0.0 ? place_of(most) : -1;
}

bool Tableau::enter(Index j) {
  const double pivot = row(kOutside)[j];
  is_sound_ = is_sound_ && pivot > kClear / kDependent * row(kFloor)[j];
  if (!(pivot > row(kFloor)[j])) return false;
  const Index last = size();
  auto line = parts(last);
  matrix_.gram_column(j, table_.col(kRows + last));
  auto overlaps = row(kGains).head(last);
  for (Index a = 0; a < last; ++a) overlaps[a] = line[used_[a]];
  Combination rest(line.data(), line.size());
  for (Index a = 0; a < last; ++a) rest.add(-overlaps[a], parts(a).data());
  rest.finish();
  const double step = -row(kGradient)[j] / pivot;
  cost_ -= square(step) * pivot;
  row(kGradient) += step * line;
  row(kOutside) -= (1.0 / pivot) * line.square();
  line *= 1.0 / pivot;
  for (Index a = 0; a < last; ++a) overlaps[a] = parts(a)[j];
  for (Index a = 0; a < last; ++a) {
    parts(a) -= overlaps[a] * line;
    inverse_.col(a).head(last).array() += overlaps[a] / pivot * overlaps;
    inverse_(a, last) = inverse_(last, a) = -overlaps[a] / pivot;
    values()[a] -= overlaps[a] * step;
  }
  inverse_(last, last) = 1.0 / pivot;
  values()[last] = step;
  used_.push_back(j);
  for (const Index k : used_) row(kGradient)[k] = row(kOutside)[k] = 0.0;
  context_.spend(real((last + 2) * line.size()));
  return true;
}

void Tableau::leave(Index place) {
  const Index last = size() - 1;
  const double pivot = inverse_(place, place);
  const double step = value(place) / pivot;
  cost_ += step * value(place);
  row(kGradient) -= step * parts(place);
  row(kOutside) += (1.0 / pivot) * parts(place).square();
  for (Index a = 0; a <= last; ++a) {
    if (a == place) continue;
    const double share = inverse_(place, a) / pivot;
    parts(a) -= share * parts(place);
    inverse_.col(a).head(size()) -= share * inverse_.col(place).head(size());
    values()[a] -= share * value(place);
  }
  parts(place) = parts(last);
  inverse_.col(place).head(size()) = inverse_.col(last).head(size());
  inverse_.row(place) = inverse_.row(last);
  used_[place] = used_.back();
  used_.pop_back();
}

bool Tableau::exchange(Index place, double least) {
  rate_replacements(place);
  const double most = row(kGains).maxCoeff();
  if (!(most > cost_of_dropping(place) + least)) return false;
  const Index j = place_of(most);
  const Index leaving = used_[place];
  leave(place);
  return enter(j) || (enter(leaving), false);
}

Tableau::Rival Tableau::best_rival(Index place) {
  rate_replacements(place);
  row(kGains) = (row(kOutside) > row(kFloor)).select(row(kGains), 0.0);
  const double most = row(kGains).maxCoeff();
  if (!(most > 0.0)) return {0.0, 1.0};
  const Index j = place_of(most);
  const double along = square(parts(place)[j]) / inverse_(place, place);
  return {most, std::sqrt(along / (along + row(kOutside)[j]))};
}

// What each column would gain once the one at this place had left.
void Tableau::rate_replacements(Index place) {
  const double pivot = inverse_(place, place);
  row(kGains) = (row(kGradient) - value(place) / pivot * parts(place)).square() /
                (row(kOutside) + (1.0 / pivot) * parts(place).square()).max(row(kFloor));
}

Index Tableau::place_of(double gain) {
  const double* gains = row(kGains).data();
  return std::find(gains, gains + table_.rows() - 1, gain) - gains;
}

}  // namespace sparseroot
