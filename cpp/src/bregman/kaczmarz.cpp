#include "bregman/kaczmarz.hpp"

namespace sparseroot {

KaczmarzMethod::KaczmarzMethod(Problem& problem, const KaczmarzSettings& settings, Vector lam,
                               Vector dual, Vector& x)
    : BregmanMethod(problem, std::move(lam), std::move(dual), x),
      choice_(settings.choice),
      exact_(settings.exact),
      gamma_(settings.gamma),
      cumulative_(problem.equations()),
      gradient_(x.size()) {
  Channel* channel = problem.evaluator.channel();
  if (channel != nullptr && channel->inequalities() == 0 && !problem.unknowns.has_outliers()) {
    cells_ = channel->cells(Vector::Zero(problem.equations()));
    row_.resize(x.size());
  }
  if (choice_ == RowChoice::kByProbability) {
    const Vector& given = settings.probabilities;
    std::partial_sum(given.begin(), given.end(), cumulative_.begin());
  }
}

std::optional<Status> KaczmarzMethod::step(Iterate& iterate) {
  const Index row = choose_row(iterate.f);
  if (iterate.f[row] == 0.0) return skip();
  problem().evaluator.gradient(iterate.x, row, gradient_);
  double size = safe_norm(gradient_);
  if (size == kInfinity) return Status::kDiverged;
  double distance = iterate.f[row] / size;
  if (cells_.lower.size() > 0) keep_from_overshooting(iterate.x, row, size, distance);
  if (size == 0.0) return skip();
  skipped_ = 0;
  gradient_ /= size;
  const auto exact = exact_ ? exact_step(iterate.x, gradient_, distance) : std::nullopt;
  return move(iterate, 0, gradient_, exact.value_or(gamma_ * distance), false);
}

// Where a response is flat its tangent leads far past the reading, and the tangential cone
// condition fails. The step then goes to where the equation itself holds.
void KaczmarzMethod::keep_from_overshooting(const Vector& x, Index row, double& size,
                                            double& distance) {
  problem().evaluator.linear_map()->gradient(x, row, row_);
  const double z = row_.dot(x);
  const double length = safe_norm(row_);
  const double needed = (z - std::clamp(z, cells_.lower[row], cells_.upper[row])) / length;
  if (!std::isfinite(needed) || std::abs(distance) <= 2.0 * std::abs(needed)) return;
  gradient_ = row_;
  size = length;
  distance = needed;
}

Index KaczmarzMethod::choose_row(const Vector& f) {
  if (choice_ == RowChoice::kUniform) return problem().random.below(f.size());
  if (choice_ == RowChoice::kLargestResidual) {
    Index row = 0;
    f.cwiseAbs().maxCoeff(&row);
    return row;
  }
  if (choice_ == RowChoice::kByResidual) {
    const double unit = 1.0 / std::max(f.cwiseAbs().maxCoeff(), 1e-300);
    double sum = 0.0;
    for (Index i = 0; i < f.size(); ++i) cumulative_[i] = sum += square(unit * f[i]);
  }
  const double drawn = problem().random.uniform() * cumulative_[f.size() - 1];
  return std::upper_bound(cumulative_.begin(), cumulative_.end() - 1, drawn) - cumulative_.begin();
}

// Nothing moved, so the largest residual would be chosen again; a random choice gets many tries.
std::optional<Status> KaczmarzMethod::skip() {
  const Index patience = choice_ == RowChoice::kLargestResidual ? 0 : 30 * cumulative_.size();
  if (++skipped_ > patience) return Status::kStalled;
  return std::nullopt;
}

}  // namespace sparseroot
