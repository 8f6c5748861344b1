// A local optimum of a utility of rates, in the parameters z = (mu, lambda).
//
// With the limits merged by lambda, the users get gamma(z) for any mu that sums to 1. This climbs
// in mu, and moves lambda towards where the beams keep every single limit: a saddle point. Under
// dirty-paper coding the sum rate is concave in mu, so there the optimum is global.
#pragma once

#include <memory>

#include "explicit/inverse_forms.hpp"
#include "implicit/dual_step.hpp"
#include "implicit/price_mixer.hpp"
#include "optimum/utility.hpp"

namespace paretobeam {

class Ascent {
 public:
  explicit Ascent(const Problem<double>& problem);

  // Begins at z, whose entries are positive for every user that takes part.
  void start(const Utility& utility, const Vector& from);
  // Takes a step, unless the gaps add up to at most `accuracy` or nothing can be gained.
  bool step(double accuracy);

  // At z.
  Directions<double> directions;
  PowerSystem<double> uplink;  // its targets are gamma
  Vector z;
  double value = 0;       // the score of gamma, less a penalty on missed minima
  double mu_gap = 0;      // the most that the tangent in mu rises above it
  double lambda_gap = 0;  // about what scaling into the limits costs
  double price = 0;       // of the merged limit
  Vector gradient;        // in mu
  int evaluations = 0;

 private:
  void evaluate();
  void balance();
  void factorise(double tau);
  void solve(Vector& x) const;
  bool move_mu(double tau);
  void move_lambda(double tau);
  bool overshot() const;
  void update_multipliers();

  const Utility* utility_ = nullptr;
  Index users_, limits_;
  DualStep<double> step_;
  std::unique_ptr<PriceMixer> mixer_;
  std::vector<InverseForms> forms_;  // for dirty-paper coding
  Response<double> response_;
  PositiveLu<double> lu_;
  Matrix hessian_;
  Vector bend_, normal_, change_, before_;
  // The last Newton step on lambda: where it began, the most that the value could be there, the
  // whole step, and how much of it is being tried.
  Vector origin_, stride_;
  double ceiling_ = 0, length_ = 0;
  Vector multipliers_;  // of the minima
  double penalty_ = 0;
  double missed_ = 0;  // about what they would change the score by
};

}  // namespace paretobeam
