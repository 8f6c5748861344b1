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
  Wide(Index rows, Index columns) : lanes_(rows, (columns + kWidth<T> - 1) / kWidth<T>) {
    set_zero();
  }

  Index rows() const { return lanes_.rows(); }
  Index blocks() const { return lanes_.cols(); }
  void set_zero() { fill(lanes_, Entry{}); }

  // All rows of one block of columns.
  Entry* block(Index b) { return lanes_.data() + b * rows(); }
  const Entry* block(Index b) const { return lanes_.data() + b * rows(); }

  PARETOBEAM_INLINE auto operator()(Index row, std::size_t column) const {
    return column_of<T>(lanes_(row, column / kWidth<T>), column % kWidth<T>);
  }
  template <class Value>
  PARETOBEAM_INLINE void set(Index row, std::size_t column, const Value& value) {
    if constexpr (kSingle<T>) {
      set_slot(lanes_(row, column / kWidth<T>), static_cast<int>(column % kWidth<T>), value);
    } else {
      lanes_(row, column) = value;
    }
  }

 private:
  MatrixOf<Entry> lanes_;
};

// combine(), with the scalars taken from one column of a block.
template <class T>
PARETOBEAM_INLINE Lane combine_column(const Lane* block, Index column, const Lane* lanes,
                                      Index depth) {
  return combine(reinterpret_cast<const T*>(block) + column, kWidth<T>, lanes, depth);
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
