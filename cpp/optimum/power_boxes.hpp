// Boxes of transmit powers, for links that each have one antenna and limits of their own. This
// needs rates. docs/bounds.md derives the bound.
#pragma once

#include "optimum/tree.hpp"

namespace paretobeam {

bool suits_power_boxes(const Problem<double>& problem);
Tree power_tree(const Problem<double>& problem, const Utility& utility);

}  // namespace paretobeam
