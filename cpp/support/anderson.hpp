// Anderson's mixing: a fixed-point iteration x += gain * residual(x) learns from its last steps.
#pragma once

#include <array>

#include "support/lu.hpp"

namespace paretobeam {

class Anderson {
 public:
  explicit Anderson(Index size)
      : x_(size), residual_(size), moves_(size, kMemory), changes_(size, kMemory), lu_(kMemory) {}

  void reset() { seen_ = 0; }

  void remember(const VectorView& x, const VectorView& residual) {
    if (seen_ == 0) {
      moves_.setZero();
      changes_.setZero();
    } else {
      moves_.col(seen_ % kMemory) = x - x_;
      changes_.col(seen_ % kMemory) = residual - residual_;
    }
    x_ = x;
    residual_ = residual;
    ++seen_;
  }

  // Takes off the plain `step` the combination of past steps that best explains the last residual,
  // whose squared entries count by `metric`. False if there is none.
  template <class Gain>
  bool mix(const VectorView& metric, const Gain& gain, Vector& step) {
    if (seen_ < 2) return false;
    std::array<double, kMemory> weights{};
    for (Index j = 0; j < kMemory; ++j) {
      const auto measured = metric.cwiseProduct(changes_.col(j));
      for (Index i = 0; i <= j; ++i)
        lu_.column(j)[i] = lu_.column(i)[j] = measured.dot(changes_.col(i));
      double& diagonal = lu_.column(j)[j];
      diagonal = diagonal > 0 ? diagonal * (1 + kRidge) : 1;
      weights[j] = measured.dot(residual_);
    }
    if (lu_.factorise() == 0) return false;
    lu_.solve(weights.data());
    for (Index j = 0; j < kMemory; ++j)
      step.array() -= weights[j] * (moves_.col(j).array() + gain * changes_.col(j).array());
    return true;
  }

 private:
  static constexpr Index kMemory = 4;
  // Successive steps are nearly parallel, so the least-squares problem is damped by this share.
  static constexpr double kRidge = 1e-8;

  Vector x_, residual_;
  Matrix moves_, changes_;  // of x and of the residual
  PositiveLu<double> lu_;
  Index seen_ = 0;
};

}  // namespace paretobeam
