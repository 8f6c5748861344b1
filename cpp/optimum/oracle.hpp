// The dual method as the global search uses it: rays of any accuracy, and the best point seen.
#pragma once

#include "implicit/dual_newton.hpp"
#include "implicit/ray_bracket.hpp"
#include "model/evaluate.hpp"
#include "optimum/relaxation.hpp"

namespace paretobeam {

class Oracle {
 public:
  explicit Oracle(const Problem<double>& problem);

  // Forgets the best point.
  void reset(const Utility& utility);

  // Follows the box's diagonal to `accuracy` of its length, starting from z and leaving there the
  // parameters of the cut. False if even the low corner is proven out of reach.
  bool cross(const Box& box, double accuracy, Vector& z, Cut& cut);

  // Follows the SINRs' direction from the origin, and returns a bound on their common factor.
  double scale_up(const Vector& sinr, double tolerance);

  // Gradient ascent along the boundary, from the best point. `keep_going` is asked before each ray.
  void climb(const std::function<bool()>& keep_going);

  Directions<double> directions;
  Evaluator evaluator;
  Beamformers best_beamformers;
  Vector best_sinr;
  double best_score = -kInfinity;
  Index rays = 0;

 private:
  void follow(Vector& z, double tolerance, double least_scale, bool warm);

  const Utility* utility_ = nullptr;
  DualNewton newton_;
  RayBracket bracket_;
  Metrics rates_, sinrs_;
  Vector z_, start_, alpha_;
};

}  // namespace paretobeam
