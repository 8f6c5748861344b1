// Boxes of the users' parameters mu, with the limits merged by a lambda. This needs rates.
#pragma once

#include "optimum/tree.hpp"

namespace paretobeam {

// The first box is bounded at the parameters of `best`. The others keep its lambda for as long as
// that can close them.
Tree mu_tree(const Problem<double>& problem, const Utility& utility, const Point& best);

// For a sum of rates without minima, less `price` times the sum of mu, which has no budget. Lambda
// stays that of z, where the first box is bounded, and the hints are real points.
Tree priced_mu_tree(const Problem<double>& problem, const Utility& utility, const Vector& z,
                    double price);

// The sum of the polylines that bound the box, expanded at z, for each column of x.
Vector separable_bound(const Problem<double>& problem, const Utility& utility, const Vector& z,
                       const Box& box, const Matrix& x);

}  // namespace paretobeam
