// Reductions over arrays of doubles or of lanes.
#pragma once

#include "support/lane.hpp"

namespace paretobeam {

// From this length on, Eigen's vectorised loops repay their set-up.
inline constexpr Index kLongVector = 24;

// sum_t scalars[t * stride] * values[t]
template <class S, class T>
PARETOBEAM_INLINE T combine(const S* scalars, Index stride, const T* values, Index depth) {
  T even(0.0);
  T odd(0.0);
  Index t = 0;
  for (; t + 1 < depth; t += 2) {
    even += T(scalars[t * stride]) * values[t];
    odd += T(scalars[(t + 1) * stride]) * values[t + 1];
  }
  if (t < depth) even += T(scalars[t * stride]) * values[t];
  return even + odd;
}

// Out of line, to keep the short loops that call it short.
[[gnu::noinline]] inline double long_dot(const double* a, const double* b, Index depth) {
  return Vector::Map(a, depth).dot(Vector::Map(b, depth));
}

template <class T>
PARETOBEAM_INLINE T dot(const T* a, const T* b, Index depth) {
  if constexpr (kSingle<T>) {
    if (depth >= kLongVector) return long_dot(a, b, depth);
  }
  return combine(a, 1, b, depth);
}

template <class T>
PARETOBEAM_INLINE T sum_of(const T* values, Index count) {
  T sum(0.0);
  for (Index i = 0; i < count; ++i) sum += values[i];
  return sum;
}

template <class T>
PARETOBEAM_INLINE T largest(const T* values, Index count) {
  T most = values[0];
  for (Index i = 1; i < count; ++i) most = larger(values[i], most);
  return most;
}

}  // namespace paretobeam
