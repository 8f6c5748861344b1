// Complex matrix products for doubles and for lanes.
#pragma once

#include <algorithm>

#include "support/blocked.hpp"
#include "support/sums.hpp"

namespace paretobeam {

// out[c] = a^H b_c, or out[c] -= a^H b_c, for a few columns b_c whose sums stay in registers.
template <int Columns, bool Subtract, class C>
PARETOBEAM_INLINE void dot_columns(C* out, Index out_stride, const C* a, const C* b, Index b_stride,
                                   Index depth) {
  using T = std::remove_cvref_t<decltype(a->real())>;
  std::array<T, Columns> re;
  std::array<T, Columns> im;
#pragma GCC unroll 4
  for (int c = 0; c < Columns; ++c) {
    re[c] = Subtract ? out[c * out_stride].real() : T(0.0);
    im[c] = Subtract ? out[c * out_stride].imag() : T(0.0);
  }
  for (Index t = 0; t < depth; ++t) {
    const T ar = Subtract ? -a[t].real() : a[t].real();
    const T ai = Subtract ? -a[t].imag() : a[t].imag();
#pragma GCC unroll 4
    for (int c = 0; c < Columns; ++c) {
      const T br = in_register(b[t + c * b_stride].real());
      const T bi = in_register(b[t + c * b_stride].imag());
      re[c] = re[c] + ar * br + ai * bi;
      im[c] = im[c] + ar * bi - ai * br;
    }
  }
#pragma GCC unroll 4
  for (int c = 0; c < Columns; ++c) out[c * out_stride] = C{re[c], im[c]};
}

// Calls body<Columns>(first) on blocks of as many columns as the registers hold. A block stays in
// the first-level cache while the other operand streams past it.
template <class C, class Body>
PARETOBEAM_INLINE void for_column_blocks(Index first, Index end, Body body) {
  constexpr int kMost = !std::is_same_v<C, Complex> && kRegisterWidth == 8 ? 4 : 2;
  for (; first + kMost <= end; first += kMost) body.template operator()<kMost>(first);
  if constexpr (kMost == 4) {
    if (end - first == 3) body.template operator()<3>(first);
    if (end - first == 2) body.template operator()<2>(first);
  }
  if (end - first == 1) body.template operator()<1>(first);
}

// A matrix kept with its adjoint. Lanes take dot products down the columns of the one, and a single
// problem vectorises down the columns of the other.
template <class C>
struct Operand {
  const MatrixOf<C>& plain;
  const MatrixOf<C>& adjoint;
};

// out = a b
template <class C>
void multiply(MatrixOf<C>& out, const Operand<C>& a, const MatrixOf<C>& b) {
  if constexpr (std::is_same_v<C, Complex>) {
    blocked::assign_product(out, a.plain, b);
  } else {
    const Index depth = b.rows();
    for_column_blocks<C>(0, b.cols(), [&]<int Columns>(Index c) {
      for (Index i = 0; i < out.rows(); ++i) {
        dot_columns<Columns, false>(&out(i, c), out.rows(), a.adjoint.data() + i * depth,
                                    b.data() + c * depth, depth, depth);
      }
    });
  }
}

template <int Columns, class C>
PARETOBEAM_INLINE void multiply_corner(MatrixOf<C>& out, const C* a, const C* b, Index depth,
                                       Index i) {
  dot_columns<Columns, false>(&out(i, i), out.rows(), a + i * depth, b + i * depth, depth, depth);
  if constexpr (Columns > 1) multiply_corner<Columns - 1>(out, a, b, depth, i + 1);
}

// At least the upper triangle of out = a b.
template <class C>
void multiply_upper(MatrixOf<C>& out, const Operand<C>& a, const MatrixOf<C>& b) {
  if constexpr (std::is_same_v<C, Complex>) {
    blocked::assign_upper(out, a.plain, b);
  } else {
    const Index depth = b.rows();
    for_column_blocks<C>(0, b.cols(), [&]<int Columns>(Index c) {
      for (Index i = 0; i < c; ++i) {
        dot_columns<Columns, false>(&out(i, c), out.rows(), a.adjoint.data() + i * depth,
                                    b.data() + c * depth, depth, depth);
      }
      multiply_corner<Columns>(out, a.adjoint.data(), b.data(), depth, c);
    });
  }
}

// out[n] = x[n] * scale[n]; out may be x.
template <class T>
PARETOBEAM_INLINE void scale_rows(ComplexOf<T>* out, const ComplexOf<T>* x,
                                  const VectorOf<T>& scale) {
  const T* factor = scale.data();
  T* to = reinterpret_cast<T*>(out);
  const T* from = reinterpret_cast<const T*>(x);
  for (Index n = 0, size = scale.size(); n < size; ++n) {
    to[2 * n] = from[2 * n] * factor[n];
    to[2 * n + 1] = from[2 * n + 1] * factor[n];
  }
}

// Each row's squared length.
inline Vector row_powers(const ComplexMatrix& a) {
  const auto parts = Matrix::Map(reinterpret_cast<const double*>(a.data()), 2 * a.rows(), a.cols());
  Vector sums = Vector::Zero(parts.rows());
  for (Index c = 0; c < a.cols(); ++c) sums += parts.col(c).cwiseAbs2();
  return sums.reshaped(2, a.rows()).colwise().sum();
}

// out = rows [first, first + count) of a, times x
template <class T>
PARETOBEAM_INLINE void multiply_rows(T* out, const MatrixOf<T>& a, Index first, Index count,
                                     const T* x) {
  if constexpr (kSingle<T>) {
    if (count >= kLongVector) {
      auto sum = Vector::Map(out, count);
      sum.setZero();
      for (Index k = 0; k < a.cols(); ++k) sum += a.col(k).segment(first, count) * x[k];
      return;
    }
  }
  for (Index m = 0; m < count; ++m) out[m] = combine(&a(first + m, 0), a.rows(), x, a.cols());
}

}  // namespace paretobeam
