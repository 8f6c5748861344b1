// Some users of a draw as a problem of their own, with only the antennas and limits that they use.
#pragma once

#include <optional>
#include <vector>

#include "model/problem.hpp"

namespace paretobeam {

class Part {
 public:
  enum class Model : std::uint8_t {
    kAsItIs,
    // Every antenna serves every user, with ideal hardware and exact channels, and a beam disturbs
    // only the users before its own. Their limits must be the same.
    kDirtyPaper,
  };

  Part(const Problem<double>& whole, std::vector<Index> chosen, Model model);
  Part(const Part&) = delete;
  Part& operator=(const Part&) = delete;

  const Layout& layout() const { return layout_; }
  // Built when first asked for, so that the layout can tell the size beforehand.
  const Problem<double>& problem();
  // Whether the limits leave no direction free, for a model in which all antennas serve all users.
  bool bounded() const;

  // Their numbers in the whole.
  std::vector<Index> users, antennas, limits;

 private:
  Structure pick_structure(const Problem<double>& whole, Model model);

  RowMajorComplex channel_, atoms_;
  Matrix variance_;
  Vector noise_, evm_, q_;
  Layout layout_;
  Draws draws_{};
  std::optional<Problem<double>> problem_;
};

}  // namespace paretobeam
