// Linear solvers that need only products, in memory proportional to the vectors.
#pragma once

#include <Eigen/Jacobi>
#include <deque>
#include "sparseroot/core/context.hpp"
#include "sparseroot/linalg/conjugate_gradients.hpp"
#include "sparseroot/linalg/linear_solver.hpp"

namespace sparseroot {

class KrylovSolver : public LinearSolver {
 public:
  double reduction = 1e-5;  // of the residual; the outer steps correct each other
  int most_steps = 300;
  bool converged = false;  // in the latest step()

 protected:
  // Whether the rate so far falls far short of what `most_steps` would need.
  bool is_hopeless(int steps, double reached) const {
    return is_trial && steps >= 20 && std::pow(reached, real(most_steps) / real(steps)) > reduction;
  }

 public:
  bool is_trial = false;  // a direct solver stands by, so a slow start ends the attempt
};

// The normal equations of a B whose columns have about unit length.
class ConjugateGradients final : public KrylovSolver {
 public:
  explicit ConjugateGradients(const ScaledJacobian& matrix) : matrix_(matrix) {}

  Index steps = 0;  // in the latest step()

  bool factor(const Vector& damping) override {
    damping_ = damping;
    return true;
  }

  Vector step(const Vector& /*r*/, const Vector& gradient) override {
    const Vector preconditioner = (1.0 + damping_.array()).inverse();
    const Vector start = gradient.cwiseProduct(preconditioner);
    // A stiffly damped entry of the gradient says nothing about the accuracy of the others.
    const double first =
        std::min(gradient.dot(start), start.squaredNorm() / square(preconditioner.maxCoeff()));
    const double enough = square(reduction) * first;
    KrylovState end = conjugate_gradients(
        [&](const Vector& d) -> Vector {
          return matrix_.multiply_transposed(matrix_.multiply(d)) + damping_.cwiseProduct(d);
        },
        [&](const Vector& r) -> Vector { return r.cwiseProduct(preconditioner); }, -gradient,
        [&](const KrylovState& state) {
          return state.energy <= enough || state.steps >= most_steps ||
                 is_hopeless(state.steps, std::sqrt(state.energy / first));
        });
    converged = end.energy <= enough;
    steps = end.steps;
    return std::move(end.solution);
  }

 private:
  const ScaledJacobian& matrix_;
  Vector damping_;
};

// For a square B: restarted GMRES that also searches along its latest corrections, which keeps
// restarts from losing the slow modes (Baker, Jessup and Manteuffel's LGMRES).
class Gmres final : public KrylovSolver {
 public:
  Gmres(Context& context, LinearMap multiply) : context_(context), multiply_(std::move(multiply)) {}

  LinearMap precondition;  // roughly the inverse of B, or empty

  bool factor(const Vector& /*damping*/) override { return true; }

  Vector step(const Vector& r, const Vector& /*gradient*/) override {
    const double first = safe_norm(r);
    Vector solution = Vector::Zero(r.size());
    converged = first == 0.0;
    if (converged || first == kInfinity) return solution;
    Vector left = r / -first;
    corrections_.clear();
    steps_ = 0;
    for (double before = kInfinity; left.norm() < 0.999 * before && !is_over(left.norm());) {
      before = left.norm();
      if (!cycle(left, solution)) break;
    }
    converged = left.norm() <= reduction;
    return first * solution;
  }

 private:
  static constexpr Index kCycle = 20;
  static constexpr Index kCorrectionsKept = 3;

  struct Correction {
    Vector direction, image;
  };

  bool is_over(double left) const {
    return left <= reduction || steps_ >= most_steps || is_hopeless(steps_, left);
  }

  bool cycle(Vector& left, Vector& solution) {
    const Index size = kCycle + length(corrections_);
    std::vector<Vector> basis{left.normalized()};
    std::vector<Vector> preconditioned;
    Matrix projected = Matrix::Zero(size + 1, size);
    Matrix triangle = Matrix::Zero(size + 1, size);
    Vector right = left.norm() * Vector::Unit(size + 1, 0);
    std::vector<Eigen::JacobiRotation<double>> rotations(size);
    Index k = 0;
    for (; k < size && (k == 0 || !is_over(std::abs(right[k]))); ++k, ++steps_) {
      if (precondition && k < kCycle) preconditioned.push_back(precondition(basis[k]));
      Vector image = k >= kCycle ? corrections_[k - kCycle].image
                                 : multiply_(precondition ? preconditioned[k] : basis[k]);
      for (Index i = 0; i <= k; ++i) image -= (projected(i, k) = basis[i].dot(image)) * basis[i];
      projected(k + 1, k) = image.norm();
      context_.spend(3.0 * real((k + 1) * image.size()));
      auto column = triangle.col(k);
      column = projected.col(k);
      for (Index i = 0; i < k; ++i) column.applyOnTheLeft(i, i + 1, rotations[i].adjoint());
      rotations[k].makeGivens(column[k], column[k + 1], &column[k]);
      if (!(std::abs(column[k]) > 1e-14 * projected.col(k).norm())) break;
      right.applyOnTheLeft(k, k + 1, rotations[k].adjoint());
      basis.push_back(image.normalized());
    }
    if (k == 0) return false;

    Correction found{Vector::Zero(left.size()), Vector::Zero(left.size())};
    Vector image = Vector::Zero(size + 1);
    for (Index i = k - 1; i >= 0; --i) {
      const double weight = right[i] / triangle(i, i);
      right.head(i) -= weight * triangle.col(i).head(i);
      image += weight * projected.col(i);
      found.direction += weight * (i >= kCycle    ? corrections_[i - kCycle].direction
                                   : precondition ? preconditioned[i]
                                                  : basis[i]);
    }
    for (Index i = 0; i <= k; ++i) found.image += image[i] * basis[i];
    solution += found.direction;
    left -= found.image;
    corrections_.push_front(std::move(found));
    if (length(corrections_) > kCorrectionsKept) corrections_.pop_back();
    return true;
  }

  Context& context_;
  LinearMap multiply_;
  std::deque<Correction> corrections_;
  int steps_ = 0;
};

// For a square B that cannot be factored. GMRES is quick if B's eigenvalues keep to one side of 0,
// and the normal equations if its singular values are alike; a short race shows which holds.
class IterativeSquareSolver final : public LinearSolver {
 public:
  IterativeSquareSolver(Context& context, const ScaledJacobian& matrix)
      : matrix_(matrix),
        gmres_(context, [&matrix](const Vector& d) { return matrix.multiply(d); }),
        normal_(matrix) {
    gmres_.reduction = normal_.reduction = 1e-7;
    gmres_.precondition = [this](const Vector& v) -> Vector { return v.cwiseQuotient(diagonal_); };
  }

  // B's diagonal, or else its scales, which would only scatter the eigenvalues.
  void set_diagonal(const Vector& unscaled) {
    diagonal_ = matrix_.rows.cwiseProduct(matrix_.columns);
    if (unscaled.size() > 0 && (unscaled.array() != 0.0).all())
      diagonal_.array() *= unscaled.array();
  }

  bool is_trial = false;  // a direct solver stands by
  bool converged = false;

  bool factor(const Vector& /*damping*/) override {
    return normal_.factor(Vector::Zero(diagonal_.size()));
  }

  Vector step(const Vector& r, const Vector& /*gradient*/) override {
    if (chosen_ == nullptr) chosen_ = &race(r);
    chosen_->is_trial = is_trial;
    Vector solution = run(*chosen_, r, is_trial ? 200 : 2000);
    converged = chosen_->converged;
    return solution;
  }

 private:
  Vector run(KrylovSolver& solver, const Vector& r, int steps) {
    solver.most_steps = steps;
    return solver.step(r, &solver == &normal_ ? matrix_.multiply_transposed(r) : Vector());
  }

  KrylovSolver& race(const Vector& r) {
    const auto left = [&](KrylovSolver& solver, int steps) {
      return safe_norm(matrix_.multiply(run(solver, r, steps)) + r) / safe_norm(r);
    };
    const double by_gmres = left(gmres_, 10);
    if (by_gmres < 0.1 || !(left(normal_, 10) < 0.5 * by_gmres)) return gmres_;
    return normal_;
  }

  const ScaledJacobian& matrix_;
  Gmres gmres_;
  ConjugateGradients normal_;
  KrylovSolver* chosen_ = nullptr;
  Vector diagonal_;
};

}  // namespace sparseroot
