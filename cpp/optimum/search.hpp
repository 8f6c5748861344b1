// The global optimum of one draw. It finds a good point, tries to prove it at once, and otherwise
// lets the searches that suit the problem take turns.
#pragma once

#include <atomic>
#include <chrono>
#include <memory>

#include "optimum/local_search.hpp"
#include "optimum/tree.hpp"

namespace paretobeam {

struct SearchOptions {
  // Which kinds of box may be used. Tests and benchmarks single one out.
  enum class Boxes : std::uint8_t { kAny, kSinr, kMu, kPower };

  double tolerance = 1e-2;  // absolute, in the utility's unit
  double seconds = kInfinity;
  double bytes = kInfinity;  // for the open boxes
  Boxes boxes = Boxes::kAny;
  WmmseOptions wmmse{};
  int threads = 1;
  std::atomic<double>* gap = nullptr;  // kept up to date for a progress display
};

struct Optimum : Verdict {
  Index rays = 0, nodes = 0;
  Vector z;
};

class Search {
 public:
  Search(LocalSearch& local, const Utility& utility, const SearchOptions& options);

  // Leaves the best beamformers in the oracle's evaluator.
  Optimum run();

 private:
  struct Branch {
    std::unique_ptr<Tree> tree;
    bool allowed = false;
    double effort = 0;
  };

  bool prove_exact(Branch& branch, Index most_nodes);
  void match_wmmse();
  void find_good_point();
  bool prove_at_once();
  Status take_turns();
  Branch* choose();
  void plant(Branch& branch);
  void advance(Branch& branch, double tolerance);
  void take_findings(const Branch& branch, double tolerance);
  double to_beat(const Branch& branch) const;
  void retire(Branch& branch);

  double threshold(double best, double tolerance) const;
  bool closed(double tolerance) const { return upper_ <= threshold(best_.score, tolerance); }
  bool in_time() const;

  LocalSearch& local_;
  Oracle& oracle_;
  const Problem<double>& problem_;
  const Utility& utility_;
  const SearchOptions& options_;
  const Point& best_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  std::function<bool()> keep_going_;
  Branch sinr_, mu_, power_;
  double upper_ = kInfinity, first_upper_ = kInfinity;
  Vector first_z_;  // where the first box of mu was bounded
  // The best score of the merged problem: boxes of mu cannot prove less.
  double merged_best_ = -kInfinity;
  double planted_at_ = -kInfinity;  // the best score when their lambda was chosen
  Index nodes_ = 0, rays_ = 0;
};

}  // namespace paretobeam
