// The implicit problems, solved by either method and reported from what is verified.
#pragma once

#include <memory>

#include "implicit/dual_newton.hpp"
#include "implicit/lemma_2_bisection.hpp"
#include "implicit/power_bracket.hpp"
#include "implicit/ray_bracket.hpp"
#include "implicit/total_power.hpp"
#include "model/evaluate.hpp"

namespace paretobeam {

struct Method {
  bool dual = true;
  ConeSolver cones;  // If set, bisection takes on whatever gap is left.
  double tolerance = 1e-6;
  // If finite, a boundary point is SOLVED when its levels are this close, and `tolerance` is
  // tightened as far as that takes.
  double gap = kInfinity;
  double seconds = kInfinity;      // for each item
  const Bounds* resume = nullptr;  // what an earlier search of the same problem left
};

struct Answer : Verdict {
  int iterations = 0;
  bool used_cones = false, in_time = true;
};

class Solver {
 public:
  explicit Solver(const Layout& layout);

  // With `warm`, the search begins at the last certificate.
  Answer boundary_point(const Metrics& metrics, const VectorView& alpha, const VectorView& start,
                        const Method& method, bool warm = false);
  Answer min_power(const VectorView& targets, const Method& method);
  // The least usage of the last limit, within the others. Where they do not suffice, that is
  // usually left unproven, and `upper` is infinite. `known` is null, or (N, K) beamformers whose
  // directions are tried first.
  Answer min_last_limit(const VectorView& targets, const Complex* known, const Method& method);

  // Of the last search, for `Method::resume`.
  const Bounds& bounds() const { return *searched_; }

  Problem<double> problem;
  Evaluator evaluator;  // holds the last answer's beamformers
  Vector certificate;

 private:
  template <class Newton, class Kind>
  Answer search(Newton& newton, Kind& bracket, const Method& method);
  template <class Newton, class Kind>
  Answer meet_targets(Newton& newton, Kind& bracket, const VectorView& targets,
                      const Complex* known, const Method& method);
  Answer follow_ray(const Method& method);
  Answer stay_at_start(Index stuck, const Method& method);
  void single_out(Index k);

  Directions<double> directions_;
  DualNewton newton_;
  RayBracket ray_;
  // These are made when first needed.
  std::unique_ptr<PowerBracket> power_;
  std::unique_ptr<TotalBracket> total_;
  std::unique_ptr<TotalNewton> total_newton_;
  const Bracket* searched_ = &ray_;
  Vector z_, start_;
  Deadline deadline_{kInfinity};
};

}  // namespace paretobeam
