// A matrix whose rows are made of lanes. A product with it is scalars times whole registers, which
// needs no packing, no horizontal sums and no remainder loops. For one problem (T = double) a row
// is spread over the slots and padded with zeros; for a lane of problems each entry is a lane
// already.
#pragma once

#include "support/sums.hpp"

namespace paretobeam {

// The columns in one lane.
template <class T>
inline constexpr int kWidth = kSingle<T> ? kSlots<Lane> : 1;

template <class T, class Entry>
PARETOBEAM_INLINE auto column_of(const Entry& entry, Index column) {
  if constexpr (kSingle<T>) {
    return slot(entry, static_cast<int>(column));
  } else {
    return entry;
  }
}

template <class T, class Entry = Lane>
class Wide {
 public:
  Wide(Index rows, Index columns) : lanes_(rows * blocks_for(columns)) { reset(rows, columns); }

  // Zeros in another shape, which must not be larger.
  void reset(Index rows, Index columns) {
    reshape(rows, columns);
    set_zero();
  }
  void reshape(Index rows, Index columns) {
    rows_ = rows;
    blocks_ = blocks_for(columns);
  }

  Index rows() const { return rows_; }
  Index blocks() const { return blocks_; }
  void set_zero() { std::fill_n(lanes_.data(), rows_ * blocks_, Entry{}); }

  // All rows of one block of columns.
  Entry* block(Index b) { return lanes_.data() + b * rows_; }
  const Entry* block(Index b) const { return lanes_.data() + b * rows_; }

  PARETOBEAM_INLINE auto operator()(Index row, std::size_t column) const {
    return column_of<T>(block(column / kWidth<T>)[row], column % kWidth<T>);
  }
  template <class Value>
  PARETOBEAM_INLINE void set(Index row, std::size_t column, const Value& value) {
    if constexpr (kSingle<T>) {
      set_slot(block(column / kWidth<T>)[row], static_cast<int>(column % kWidth<T>), value);
    } else {
      block(column)[row] = value;
    }
  }

 private:
  static Index blocks_for(Index columns) { return (columns + kWidth<T> - 1) / kWidth<T>; }

  VectorOf<Entry> lanes_;
  Index rows_ = 0, blocks_ = 0;
};

// combine(), with the scalars taken from one column of a block.
template <class T>
PARETOBEAM_INLINE Lane combine_column(const Lane* block, Index column, const Lane* lanes,
                                      Index depth) {
  return combine(reinterpret_cast<const T*>(block) + column, kWidth<T>, lanes, depth);
}

// out[i] = sum_t conj(x(t, first + i)) * x.block(b)[t], over the rows from `top`. For a single
// problem, those columns lie in one block. The sums stay in registers, and share the loads of the
// block.
template <int Count, class T>
PARETOBEAM_INLINE std::array<ComplexLane, Count> gram_entries(const Wide<T, ComplexLane>& x,
                                                              Index first, Index b, Index top) {
  constexpr Index kStep = 2 * kWidth<T>;
  const T* scalars = reinterpret_cast<const T*>(x.block(first / kWidth<T>)) + first % kWidth<T>;
  const Index stride = kSingle<T> ? 1 : kStep * x.rows();
  const ComplexLane* lanes = x.block(b);
  std::array<ComplexLane, Count> out{};
  for (Index t = top; t < x.rows(); ++t) {
    const Lane re = in_register(lanes[t].re);
    const Lane im = in_register(lanes[t].im);
#pragma GCC unroll 4
    for (int i = 0; i < Count; ++i) {
      const Lane by_real = in_register(Lane(scalars[t * kStep + i * stride]));
      const Lane by_imag = in_register(Lane(scalars[t * kStep + i * stride + kWidth<T>]));
      out[i].re = out[i].re + by_real * re + by_imag * im;
      out[i].im = out[i].im + by_real * im - by_imag * re;
    }
  }
  return out;
}

// sum_t conj(scalar(t)) * lanes[t]
template <class Scalar>
PARETOBEAM_INLINE ComplexLane combine_conjugate(Scalar scalar, const ComplexLane* lanes,
                                                Index depth) {
  ComplexLane by_real{};
  ComplexLane by_imag{};
  for (Index t = 0; t < depth; ++t) {
    const auto factor = scalar(t);
    const Lane re = in_register(lanes[t].re);
    const Lane im = in_register(lanes[t].im);
    by_real.re += Lane(factor.real()) * re;
    by_real.im += Lane(factor.real()) * im;
    by_imag.re += Lane(factor.imag()) * re;
    by_imag.im += Lane(factor.imag()) * im;
  }
  return {by_real.re + by_imag.im, by_real.im - by_imag.re};
}

}  // namespace paretobeam
