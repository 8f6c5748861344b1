// The best weighted sum rate under dirty-paper coding. docs/bounds.md derives its bound.
//
// With the limits merged by lambda, that rate is concave in mu, and its maximum is convex in
// lambda. Newton's method finds the saddle point.
#pragma once

#include <memory>
#include <vector>

#include "explicit/inverse_forms.hpp"
#include "implicit/descent.hpp"
#include "implicit/price_mixer.hpp"
#include "model/evaluate.hpp"

namespace paretobeam {

class Capacity {
 public:
  // The layout is successive.
  explicit Capacity(const Problem<double>& problem);

  // The weights fall. The gap to reach is absolute above 1 bit, and relative below. It also stops
  // once `lower` reaches `enough`. The bounds hold throughout, should the time run out.
  void narrow(const VectorView& weights, double tolerance, double enough = kInfinity);
  // Measures the beamformers, which stay in `evaluator`.
  Verdict conclude(Evaluator& evaluator);

  double lower = 0, upper = kInfinity;
  Vector certificate;

 private:
  double goal() const { return tolerance_ * std::min(1.0, upper); }
  double rate(const Vector& sinr) const;
  void evaluate();
  void review();
  Sight look(int iteration);
  void factorise();
  void solve(Vector& x) const;
  void move_mu();
  void move_lambda();

  Index users_, limits_;
  Directions<double> directions_;
  PowerSystem<double> uplink_;  // its targets are gamma
  Descent descent_;
  std::unique_ptr<PriceMixer> mixer_;
  std::vector<InverseForms> forms_;
  Response<double> response_;
  PositiveLu<double> lu_;
  Beamformers beamformers_;
  Vector weights_;
  double tolerance_ = 0, enough_ = 0;

  Vector z_, gradient_;    // in mu
  double value_ = 0;       // the weighted rate of gamma
  double mu_gap_ = 0;      // the most that the tangent in mu rises above it
  double lambda_gap_ = 0;  // about what scaling into the limits costs
  double price_ = 0;       // of the merged limit
  double tau_ = 0;         // the weight of the barrier that keeps mu positive

  Matrix hessian_;
  Vector normal_, change_, sinr_;
  // The last step began at `before_`. If it was on mu and lowered the value, it is halved.
  Vector before_;
  double value_before_ = -kInfinity;
  int halvings_ = 0;
  bool halving_ = false;
};

}  // namespace paretobeam
