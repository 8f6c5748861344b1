// A proven maximum of sum_k F_k(x_k) over the part of a box where sum(x) <= 1.
//
// Each F_k is sampled, and a polyline that lies above it joins the samples. At any price on the
// sum, the users' maxima then add up to a bound. Samples are added where the polyline decides it.
#pragma once

#include <array>
#include <vector>

#include "optimum/separable.hpp"

namespace paretobeam {

class Envelope {
 public:
  // With `fixed_price`, it keeps the price that it is given.
  explicit Envelope(Index users, bool fixed_price = false)
      : curves_(users), fixed_price_(fixed_price) {}

  // The bound, to well within its distance from `threshold`. `price` is a guess.
  double bound(const Separable& f, const Box& box, double price, double threshold);
  // After bound(): removes the ends of the box that cannot score above the threshold.
  void shrink(Box& box, double threshold);

  // After bound(): how far user k's maximum lies above its value at mu, and where.
  double excess(Index k) const { return curves_[k].top - curves_[k].at_mu; }
  double peak(Index k) const { return curves_[k].peak; }
  // The lowest sample between the peak and mu.
  double valley(Index k) const;
  // User k's polyline.
  double at(Index k, double x) const;

 private:
  struct Corner {
    double x, y;
  };
  // Between two samples.
  using Piece = std::array<Corner, 3>;
  struct Curve {
    std::vector<Sample> samples;
    std::vector<Piece> pieces;
    // With the price taken off: the polyline's maximum, the best sample, and the one at mu.
    double top, sampled, at_mu;
    double peak;
  };

  static Piece join(const Sample& a, const Sample& b);
  double height(const Corner& corner) const { return corner.y - price_ * corner.x; }
  double height(const Piece& piece) const;
  double height(const Sample& sample) const { return sample.total() - price_ * sample.x; }
  bool divide(Index k, Index piece);
  void lay_out(Index k, double low, double high);
  double measure(double price);
  void choose_price();
  bool refine(double accuracy);
  double crossing(Index k, double level, bool from_low);

  const Separable* f_ = nullptr;
  std::vector<Curve> curves_;
  bool fixed_price_;
  double price_ = 0, bound_ = 0, spent_ = 0;
};

}  // namespace paretobeam
