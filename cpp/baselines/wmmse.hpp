// The weighted MMSE algorithm for the weighted sum rate, under any limits and with distortion.
//
// With MMSE receivers and weights for signal powers S_k and interference plus noise I_k, the best
// beams are Strategy 1's directions for mu_k = w_k S_k / (I_k (S_k + I_k)), and the received powers
// are c_k / (f_k + mu_k)^2 with c_k = w_k^2 S_k / I_k^2.
//
// At high SNR these steps are short, so S and I are extrapolated with Nesterov's momentum. A step
// that would lower the rate is dropped, and the momentum with it.
#pragma once

#include "baselines/arrays.hpp"
#include "baselines/pricing.hpp"

namespace paretobeam {

struct WmmseOptions {
  double tolerance;  // on the relative error of the optimality conditions
  Index iterations;
};

class Wmmse {
 public:
  explicit Wmmse(const Problem<double>& problem);

  // From (N, K) beamformers in the caller's unit. Null stands for equal powers along the directions
  // of even parameters.
  void start(const Complex* beamformers, const VectorView& weights, const WmmseOptions& options);
  // False, and nothing changes, once it has ended.
  bool step();
  bool converged() const { return error_ <= options_.tolerance; }

  // Of the best point so far: its weighted sum rate, and the parameters of its directions.
  double rate() const;
  const Vector& parameters() const { return best_z_; }
  // Measures that point at full power.
  Evaluator& measure_best();

 private:
  using State = Eigen::Array<double, Eigen::Dynamic, 2>;  // S and I

  double weighted_rate() const { return (weights_ * sinr_.array().log1p()).sum(); }
  double measure();
  bool heads_uphill(const State& ahead) const;
  State state() const;
  Eigen::ArrayXd priorities(const State& at) const;
  void update_beams(const State& at, double accuracy);
  double optimality_error(const State& at) const;

  Evaluator evaluator_;
  Pricing pricing_;
  WmmseOptions options_{};
  Eigen::ArrayXd weights_;  // over the largest,
  double largest_weight_ = 1;
  Vector sinr_, load_;
  State now_, before_;
  double rate_ = 0, error_ = 0;
  double streak_ = 0;  // of steps that gained
  Index iterations_ = 0;
  bool stuck_ = false;
  double best_rate_ = 0;
  Vector best_z_, best_powers_;  // the latter empty while the start is the best
};

// `start` is (count, N, K) and `weights` is (count, K).
void wmmse_batch(const Batch& batch, const Complex* start, const double* weights,
                 const WmmseOptions& options, const Metrics& metrics, const Control& control,
                 const BaselineArrays& out);

}  // namespace paretobeam
