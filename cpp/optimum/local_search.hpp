// Finds good points, and proves nothing about them. The best is kept in `oracle`.
#pragma once

#include <optional>

#include "baselines/wmmse.hpp"
#include "optimum/ascent.hpp"
#include "optimum/oracle.hpp"

namespace paretobeam {

class LocalSearch {
 public:
  explicit LocalSearch(const Problem<double>& problem);

  // Forgets the best point and finds a first one. Returns a bound on the score, or nothing if the
  // minima are proven out of reach.
  std::optional<double> start(const Utility& utility);

  // The rest need rates.

  // To a local optimum near z, and along a ray from there to a point that keeps the limits. With
  // `briefly`, it gives up soon if it converges slowly.
  void ascend(const Vector& from, bool briefly = false);
  // The same run as the baseline's, so that the answer is never below it. False if it ran out of
  // iterations.
  bool consult_wmmse(const WmmseOptions& options);
  // Local optima of the sum differ in which users are on. Tries to switch each single one, until no
  // switch gains `worthwhile`.
  void switch_users(double worthwhile, const std::function<bool()>& keep_going);
  // Along the ray through these SINRs, to all the digits that a double holds.
  void realise(const Vector& sinr);

  Oracle oracle;

 private:
  const Layout& layout_;
  const Utility* utility_ = nullptr;
  Ascent ascent_;
  Vector even_;
};

}  // namespace paretobeam
