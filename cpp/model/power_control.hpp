// Exact power control along a ray, on fixed beam directions.
#pragma once

#include "model/power_system.hpp"
#include "model/ray.hpp"

namespace paretobeam {

class PowerControl : public PowerSystem<double> {
 public:
  explicit PowerControl(const Layout& layout);

  struct Search {
    double low, guess;    // positions on the ray; `low` is known to be within reach
    double precision;     // of the position found, relative to it
    double discount = 0;  // all targets are lowered by this share
  };
  // Moves along the ray until the uplink spends `budget`, and returns the position.
  double balance_uplink(const Gains<double>& gains, const Ray& ray, const Vector& price,
                        double budget, const Search& search);
  // Moves along the ray until a limit is reached, and returns a position that exceeds none.
  double balance_downlink(const Gains<double>& gains, const Ray& ray, const Search& search);

  // d position / d log(all targets) at the same spending, after a balance
  double leverage() const { return sensitivity() / slope; }

  double slope = 0;  // d spent / d position, after a balance

 private:
  double balance(const Gains<double>& gains, const Ray& ray, const Vector* price, double budget,
                 const Search& search);
  bool visit(const Gains<double>& gains, const Ray& ray, const Vector* price, double x,
             double discount);
  double predict(const Ray& ray, double x, double load) const;

  Vector target_slope_, share_;
};

}  // namespace paretobeam
