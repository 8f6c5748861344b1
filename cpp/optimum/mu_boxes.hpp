// Boxes of the users' parameters mu, with the limits merged by one lambda. This needs rates.
#pragma once

#include "optimum/tree.hpp"

namespace paretobeam {

// The first box is bounded at the parameters of `best`, and all use its lambda.
Tree mu_tree(const Problem<double>& problem, const Utility& utility, const Point& best);

// The sum of the polylines that bound the box, expanded at z, for each column of x.
Vector separable_bound(const Problem<double>& problem, const Utility& utility, const Vector& z,
                       const Box& box, const Matrix& x);

}  // namespace paretobeam
