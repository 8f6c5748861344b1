// The global optimum of one draw: a point, the caps, and then trees of boxes that take turns.
#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "optimum/caps.hpp"
#include "optimum/forecast.hpp"
#include "optimum/local_search.hpp"
#include "optimum/tree.hpp"

namespace paretobeam {

struct SearchOptions {
  // Which kinds of box may be used. Tests and benchmarks single one out, which leaves out the caps.
  enum class Boxes : std::uint8_t { kAny, kSinr, kMu, kPower };

  double tolerance = 1e-2;  // absolute, in the utility's unit
  double seconds = kInfinity;
  bool gives_up = false;     // once no tree has a hope of closing
  double bytes = kInfinity;  // for the open boxes
  Boxes boxes = Boxes::kAny;
  WmmseOptions wmmse{};
  int threads = 1;
  std::atomic<double>* gap = nullptr;  // kept up to date for a progress display
  const std::atomic<bool>* hurry = nullptr;
};

// Why a search ended. The order is that of Stop in _results.py.
enum class Stop : std::int8_t {
  kClosed,
  kTime,
  kInterrupt,
  kMemory,
  kProgress,
  kRounding,
  kNoSearch
};

struct Optimum : Verdict {
  Index rays = 0, nodes = 0;
  Vector z;
  Stop stop = Stop::kClosed;
};

class Search {
 public:
  Search(LocalSearch& local, const Utility& utility, const SearchOptions& options);

  // `start` is null, or (N, K) beamformers in the caller's unit. Leaves the best ones in the
  // oracle's evaluator.
  Optimum run(const Complex* start);

 private:
  // One kind of box, and when it gets a turn.
  struct Branch {
    std::function<Tree()> plant;
    bool at_best_point = false;  // whether its first box is bounded at that point's parameters
    double wait = 0;             // the effort that the others spend before it is planted

    std::unique_ptr<Tree> tree;
    bool finished = false;
    double effort = 0;
    Forecast forecast;
    double planted_at = -kInfinity;  // the best score then
    double followed = -kInfinity;    // the score of its best hint so far
  };

  // A way to better points, which goes on beside the trees.
  struct Sideline {
    void catch_up(double wanted) {
      while (step && effort < wanted) {
        if (!step()) step = nullptr;
        effort += cost;
      }
    }

    std::function<bool()> step;  // false once it has ended
    double cost = 0, effort = 0;
  };

  void plan();
  Stop search(const Vector& start_sinr);
  void try_first_boxes();
  Stop take_turns(double most_effort);
  Branch* choose();
  void advance(Branch& branch, double tolerance);
  void take_findings(Branch& branch, double tolerance);
  void fell(Branch& branch);
  Optimum conclude(Stop stop);

  double upper() const { return std::min(trees_upper_, caps_.upper()); }
  double threshold(double best, double tolerance) const;
  double exact_gap() const;
  bool closed(double tolerance) const { return upper() <= threshold(best_.score, tolerance); }
  void show_gap() const;

  LocalSearch& local_;
  Oracle& oracle_;
  const Problem<double>& problem_;
  const Utility& utility_;
  const SearchOptions& options_;
  const Point& best_;
  Deadline deadline_;
  Caps caps_;
  bool sum_of_rates_, capped_;
  bool feasible_ = true;  // until the minima are proven out of reach
  std::vector<Branch> branches_;
  double trees_upper_ = kInfinity;
  Vector proof_;  // the parameters at which a single box gave that bound, if one did
  Index nodes_ = 0, rays_ = 0;
  Sideline wmmse_, shakes_;
};

}  // namespace paretobeam
