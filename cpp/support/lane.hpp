// Lane: several independent problems side by side, one per SIMD slot. Code written against the
// functions here runs on a Lane or on a plain double.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <type_traits>

#include "support/types.hpp"

#define PARETOBEAM_INLINE [[gnu::always_inline]] inline

namespace paretobeam {

// Narrow registers go in pairs, which hides latency and halves the loop overhead per problem.
#if defined(__AVX512F__)
inline constexpr int kRegisterWidth = 8;
inline constexpr int kRegisters = 1;
#elif defined(__AVX2__)
inline constexpr int kRegisterWidth = 4;
inline constexpr int kRegisters = 2;
#else
inline constexpr int kRegisterWidth = 2;
inline constexpr int kRegisters = 2;
#endif

using Register = double __attribute__((vector_size(kRegisterWidth * sizeof(double))));

template <int Registers>
struct LaneOf {
  std::array<Register, Registers> part;

  LaneOf() = default;
  // NOLINTNEXTLINE(misc-explicit-constructor): a scalar stands for a lane of copies
  PARETOBEAM_INLINE LaneOf(double value) { part.fill(value - Register{}); }

  template <class Operation, class... Lanes>
  PARETOBEAM_INLINE static LaneOf each(Operation operation, const Lanes&... lanes) {
    static_assert(Registers <= 2);
    LaneOf out;
    out.part.front() = operation(lanes.part.front()...);
    if constexpr (Registers == 2) out.part.back() = operation(lanes.part.back()...);
    return out;
  }

  PARETOBEAM_INLINE friend LaneOf operator+(const LaneOf& a, const LaneOf& b) {
    return each([](Register x, Register y) { return x + y; }, a, b);
  }
  PARETOBEAM_INLINE friend LaneOf operator-(const LaneOf& a, const LaneOf& b) {
    return each([](Register x, Register y) { return x - y; }, a, b);
  }
  PARETOBEAM_INLINE friend LaneOf operator*(const LaneOf& a, const LaneOf& b) {
    return each([](Register x, Register y) { return x * y; }, a, b);
  }
  PARETOBEAM_INLINE friend LaneOf operator/(const LaneOf& a, const LaneOf& b) {
    return each([](Register x, Register y) { return x / y; }, a, b);
  }
  PARETOBEAM_INLINE friend LaneOf operator-(const LaneOf& a) {
    return each([](Register x) { return -x; }, a);
  }
  PARETOBEAM_INLINE friend LaneOf& operator+=(LaneOf& a, const LaneOf& b) { return a = a + b; }
};

using Lane = LaneOf<kRegisters>;
// For problems so small that loop overhead outweighs the cache that a second register takes.
using DoubleLane = LaneOf<2>;

template <class T>
inline constexpr int kSlots = 1;
template <int R>
inline constexpr int kSlots<LaneOf<R>> = R * kRegisterWidth;

template <class T>
inline constexpr bool kSingle = std::is_same_v<T, double>;

// `yes` where test > 0, and `no` elsewhere, NaN included.
PARETOBEAM_INLINE double if_positive(double test, double yes, double no) {
  return test > 0 ? yes : no;
}
template <int R>
PARETOBEAM_INLINE LaneOf<R> if_positive(const LaneOf<R>& test, const LaneOf<R>& yes,
                                        const LaneOf<R>& no) {
  return LaneOf<R>::each([](Register t, Register y, Register n) { return t > 0 ? y : n; }, test,
                         yes, no);
}

// Keeps the compiler from loading a value anew for each use, which makes products load-bound.
PARETOBEAM_INLINE double in_register(double x) { return x; }
template <int R>
PARETOBEAM_INLINE LaneOf<R> in_register(const LaneOf<R>& a) {
  return LaneOf<R>::each(
      [](Register x) {
#if defined(__AVX2__)
        asm("" : "+v"(x));
#endif
        return x;
      },
      a);
}

PARETOBEAM_INLINE double root(double x) { return std::sqrt(x); }
PARETOBEAM_INLINE Lane root(const Lane& a) {
  return Lane::each(
      [](Register x) {
        for (int i = 0; i < kRegisterWidth; ++i) x[i] = std::sqrt(x[i]);
        return x;
      },
      a);
}

template <class T>
PARETOBEAM_INLINE T reciprocal_or_zero(const T& x) {
  return if_positive(x, T(1.0) / x, T(0.0));
}

// GCC and Clang let a vector be read and written through its element type.
PARETOBEAM_INLINE double slot(double x, int /*index*/) { return x; }
template <int R>
PARETOBEAM_INLINE double slot(const LaneOf<R>& x, int i) {
  return reinterpret_cast<const double*>(&x)[i];
}
PARETOBEAM_INLINE void set_slot(double& x, int /*index*/, double value) { x = value; }
template <int R>
PARETOBEAM_INLINE void set_slot(LaneOf<R>& x, int i, double value) {
  reinterpret_cast<double*>(&x)[i] = value;
}

template <class T>
PARETOBEAM_INLINE bool all_positive(const T& x) {
  double least = slot(x, 0);
#pragma GCC unroll 16
  for (int s = 1; s < kSlots<T>; ++s) least = std::min(least, slot(x, s));
  return least > 0;
}

template <class T>
PARETOBEAM_INLINE bool any_positive(const T& x) {
  return !all_positive(if_positive(x, T(0.0), T(1.0)));
}

// These give b if either is NaN.
template <class T>
PARETOBEAM_INLINE T larger(const T& a, const T& b) {
  return if_positive(a - b, a, b);
}
template <class T>
PARETOBEAM_INLINE T smaller(const T& a, const T& b) {
  return if_positive(b - a, a, b);
}
template <class T>
PARETOBEAM_INLINE T clamped(const T& x, const T& low, const T& high) {
  return smaller(larger(x, low), high);
}

// Writes the first `count` slots to places `stride` apart.
template <class T>
PARETOBEAM_INLINE void write_slots(const T& value, double* out, Index stride, int count) {
#pragma GCC unroll 16
  for (int s = 0; s < kSlots<T>; ++s) {
    if (s < count) out[s * stride] = slot(value, s);
  }
}

// std::complex is only specified for the floating-point types.
template <class T>
struct SplitComplex {
  T re, im;

  PARETOBEAM_INLINE const T& real() const { return re; }
  PARETOBEAM_INLINE const T& imag() const { return im; }
};

template <class T>
using ComplexOf = std::conditional_t<std::is_same_v<T, double>, Complex, SplitComplex<T>>;
template <class T>
using ComplexMatrixOf = MatrixOf<ComplexOf<T>>;
using ComplexLane = ComplexOf<Lane>;

PARETOBEAM_INLINE Complex slot(const Complex& x, int /*index*/) { return x; }
template <class T>
PARETOBEAM_INLINE Complex slot(const SplitComplex<T>& x, int i) {
  return {slot(x.re, i), slot(x.im, i)};
}
PARETOBEAM_INLINE void set_slot(Complex& x, int /*index*/, Complex value) { x = value; }
template <class T>
PARETOBEAM_INLINE void set_slot(SplitComplex<T>& x, int i, Complex value) {
  set_slot(x.re, i, value.real());
  set_slot(x.im, i, value.imag());
}

template <class C>
PARETOBEAM_INLINE auto power_of(const C& x) {
  return x.real() * x.real() + x.imag() * x.imag();
}
template <class C, class T>
PARETOBEAM_INLINE C scaled(const C& x, const T& factor) {
  return {x.real() * factor, x.imag() * factor};
}
template <class C>
PARETOBEAM_INLINE C conjugate(const C& x) {
  return {x.real(), -x.imag()};
}

template <class Table, class Value>
PARETOBEAM_INLINE void fill(Table& table, const Value& value) {
  std::fill_n(table.data(), table.size(), value);
}

}  // namespace paretobeam
