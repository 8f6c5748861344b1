// Anderson's mixing: a fixed-point iteration x += gain * residual(x) learns from its last steps.
#pragma once

#include "support/lu.hpp"

namespace paretobeam {

class Anderson {
 public:
  explicit Anderson(Index size, Index memory = 4)
      : memory_(memory),
        x_(size),
        residual_(size),
        weights_(memory),
        moves_(size, memory),
        changes_(size, memory),
        lu_(memory) {}

  void reset() { seen_ = 0; }

  void remember(const VectorView& x, const VectorView& residual) {
    if (seen_ == 0) {
      moves_.setZero();
      changes_.setZero();
    } else {
      moves_.col(seen_ % memory_) = x - x_;
      changes_.col(seen_ % memory_) = residual - residual_;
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
    for (Index j = 0; j < memory_; ++j) {
      const auto measured = metric.cwiseProduct(changes_.col(j));
      for (Index i = 0; i <= j; ++i)
        lu_.column(j)[i] = lu_.column(i)[j] = measured.dot(changes_.col(i));
      double& diagonal = lu_.column(j)[j];
      diagonal = diagonal > 0 ? diagonal * (1 + kRidge) : 1;
      weights_[j] = measured.dot(residual_);
    }
    if (lu_.factorise() == 0) return false;
    lu_.solve(weights_.data());
    for (Index j = 0; j < memory_; ++j)
      step.array() -= weights_[j] * (moves_.col(j).array() + gain * changes_.col(j).array());
    return true;
  }

 private:
  // Successive steps are nearly parallel, so the least-squares problem is damped by this share.
  static constexpr double kRidge = 1e-8;

  Index memory_;
  Vector x_, residual_, weights_;
  Matrix moves_, changes_;  // of x and of the residual
  PositiveLu<double> lu_;
  Index seen_ = 0;
};

}  // namespace paretobeam
