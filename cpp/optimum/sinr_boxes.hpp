// Boxes of SINRs, each bounded by the cut of a ray along its diagonal. This works for every metric.
#pragma once

#include "optimum/tree.hpp"

namespace paretobeam {

// Its first box takes a ray per user, on `oracle`.
Tree sinr_tree(Oracle& oracle, const Utility& utility);

}  // namespace paretobeam
