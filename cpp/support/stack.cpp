#include "support/stack.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numbers>
#include <utility>

namespace paretobeam {
namespace {

constexpr Index kPack = kSlots<Lane>;
constexpr int kMostSweeps = 40;
// An entry off the diagonal counts as zero if its square is this share of the product of the two on
// it, or the far smaller share of their squares.
constexpr double kDiagonalEnough = 1e-32;
constexpr double kNegligibleEntry = 1e-64;

PARETOBEAM_INLINE Lane read_lane(const Eigen::Ref<const Table>& table, Index pack, Index column) {
  const double* from =
      table.data() + pack * kPack + std::min(column, table.cols() - 1) * table.outerStride();
  const Index left = table.rows() - pack * kPack;
  Lane lane(0.0);
  if (left >= kPack) {
    std::memcpy(&lane, from, sizeof lane);
  } else {
    for (int s = 0; s < left; ++s) set_slot(lane, s, from[s]);
  }
  return lane;
}

template <class Numbers>
PARETOBEAM_INLINE void write_lane(Numbers& table, Index pack, Index column, const Lane& lane) {
  write_slots(lane, &table(pack * kPack, column), 1,
              static_cast<int>(std::min(kPack, table.rows() - pack * kPack)));
}

// a + b c
PARETOBEAM_INLINE ComplexLane plus_product(const ComplexLane& a, const ComplexLane& b,
                                           const ComplexLane& c) {
  return {a.re + b.re * c.re - b.im * c.im, a.im + b.re * c.im + b.im * c.re};
}

// (x, y) = (c x - conj(s) y, s x + c y)
PARETOBEAM_INLINE void rotate_pair(ComplexLane& x, ComplexLane& y, const Lane& c,
                                   const ComplexLane& s) {
  const ComplexLane first = plus_product(scaled(x, c), {-s.re, s.im}, y);
  y = plus_product(scaled(y, c), s, x);
  x = first;
}

// False if entry (i, j) was zero already.
PARETOBEAM_INLINE bool annihilate(Stack& a, Stack& vectors, Index p, Index i, Index j) {
  const Lane first = a(p, i, i).re;
  const Lane second = a(p, j, j).re;
  const Lane square = power_of(a(p, i, j));
  const Lane product = first * second;
  const Lane due = square - kDiagonalEnough * larger(product, -product) -
                   kNegligibleEntry * (first * first + second * second);
  if (!any_positive(due)) return false;
  const Lane half = 0.5 * (second - first);
  const Lane radius = root(half * half + square);
  const Lane t =
      if_positive(due, Lane(1.0) / (half + if_positive(-half, -radius, radius)), Lane(0.0));
  const Lane shift = t * square;
  const Lane c = Lane(1.0) / root(1.0 + t * shift);
  const ComplexLane s = scaled(a(p, i, j), c * t);
  for (Index m = 0; m < a.rows(); ++m) {
    rotate_pair(vectors(p, m, i), vectors(p, m, j), c, s);
    if (m == i || m == j) continue;
    rotate_pair(a(p, m, i), a(p, m, j), c, s);
    a(p, i, m) = conjugate(a(p, m, i));
    a(p, j, m) = conjugate(a(p, m, j));
  }
  a(p, i, i).re = first - shift;
  a(p, j, j).re = second + shift;
  a(p, i, j) = a(p, j, i) = {0.0, 0.0};
  return true;
}

void sort_falling(Stack& a, Stack& vectors, Index p) {
  for (Index end = 1; end < a.rows(); ++end) {
    for (Index i = end; i > 0; --i) {
      const Lane rise = a(p, i, i).re - a(p, i - 1, i - 1).re;
      if (!any_positive(rise)) break;
      const auto exchange = [&](Lane& x, Lane& y) {
        x = if_positive(rise, std::exchange(y, if_positive(rise, x, y)), x);
      };
      exchange(a(p, i, i).re, a(p, i - 1, i - 1).re);
      for (Index m = 0; m < a.rows(); ++m) {
        exchange(vectors(p, m, i).re, vectors(p, m, i - 1).re);
        exchange(vectors(p, m, i).im, vectors(p, m, i - 1).im);
      }
    }
  }
}

}  // namespace

Stack::Stack(Index count, Index rows, Index cols, Unset /*tag*/)
    : count_(count), rows_(rows), cols_(cols), lanes_(rows * cols, (count + kPack - 1) / kPack) {}

Stack::Stack(Index count, Index rows, Index cols) : Stack(count, rows, cols, Unset()) {
  fill(lanes_, ComplexLane{0.0, 0.0});
}

Stack::Stack(const blocked::ConstBlock& side_by_side, Index cols)
    : Stack(side_by_side.cols() / cols, side_by_side.rows(), cols) {
  for (Index k = 0; k < count_; ++k) {
    for (Index j = 0; j < cols_; ++j) {
      for (Index i = 0; i < rows_; ++i)
        set_slot((*this)(k / kPack, i, j), static_cast<int>(k % kPack),
                 side_by_side(i, k * cols_ + j));
    }
  }
}

ComplexMatrix Stack::side_by_side() const {
  ComplexMatrix out(rows_, count_ * cols_);
  Complex* next = out.data();
  for (Index k = 0; k < count_; ++k) {
    for (Index e = 0; e < lanes_.rows(); ++e)
      *next++ = slot(lanes_(e, k / kPack), static_cast<int>(k % kPack));
  }
  return out;
}

Stack Stack::hermitian(const Eigen::Ref<const Table>& packed, Index rows) {
  Stack out(packed.rows(), rows, rows);
  for (Index p = 0; p < out.packs(); ++p) {
    for (Index j = 0; j < rows; ++j) {
      out(p, j, j).re = read_lane(packed, p, j + j * rows);
      for (Index i = 0; i < j; ++i) {
        const ComplexLane entry{read_lane(packed, p, i + j * rows),
                                read_lane(packed, p, j + i * rows)};
        out(p, i, j) = scaled(entry, Lane(std::numbers::sqrt2 / 2));
        out(p, j, i) = conjugate(out(p, i, j));
      }
    }
  }
  return out;
}

void Stack::pack(double* packed) const {
  auto out = Table::Map(packed, count_, rows_ * rows_);
  for (Index p = 0; p < packs(); ++p) {
    for (Index j = 0; j < rows_; ++j) {
      write_lane(out, p, j + j * rows_, (*this)(p, j, j).re);
      for (Index i = 0; i < j; ++i) {
        write_lane(out, p, i + j * rows_, std::numbers::sqrt2 * (*this)(p, i, j).re);
        write_lane(out, p, j + i * rows_, std::numbers::sqrt2 * (*this)(p, i, j).im);
      }
    }
  }
}

Stack Stack::adjoint() const {
  Stack out(count_, cols_, rows_, Unset());
  for (Index p = 0; p < packs(); ++p) {
    for (Index j = 0; j < cols_; ++j) {
      for (Index i = 0; i < rows_; ++i) out(p, j, i) = conjugate((*this)(p, i, j));
    }
  }
  return out;
}

Table Stack::diagonal() const {
  Table out(count_, rows_);
  for (Index p = 0; p < packs(); ++p) {
    for (Index i = 0; i < rows_; ++i) write_lane(out, p, i, (*this)(p, i, i).re);
  }
  return out;
}

Stack Stack::plus_diagonal(const Table& table) const {
  Stack out = *this;
  for (Index p = 0; p < packs(); ++p) {
    for (Index i = 0; i < rows_; ++i) out(p, i, i).re += read_lane(table, p, i);
  }
  return out;
}

Stack Stack::times_diagonal(const Table& table) const {
  Stack out(count_, rows_, cols_, Unset());
  for (Index p = 0; p < packs(); ++p) {
    for (Index j = 0; j < cols_; ++j) {
      const Lane factor = read_lane(table, p, j);
      for (Index i = 0; i < rows_; ++i) out(p, i, j) = scaled((*this)(p, i, j), factor);
    }
  }
  return out;
}

Stack Stack::diagonal_times(const Table& table) const {
  Stack out(count_, rows_, cols_, Unset());
  for (Index p = 0; p < packs(); ++p) {
    for (Index i = 0; i < rows_; ++i) {
      const Lane factor = read_lane(table, p, i);
      for (Index j = 0; j < cols_; ++j) out(p, i, j) = scaled((*this)(p, i, j), factor);
    }
  }
  return out;
}

Stack Stack::times(double factor) const {
  Stack out(count_, rows_, cols_, Unset());
  for (Index e = 0; e < lanes_.size(); ++e) out.lanes_(e) = scaled(lanes_(e), Lane(factor));
  return out;
}

Stack& Stack::add(const Stack& other, double factor) {
  for (Index e = 0; e < lanes_.size(); ++e) {
    lanes_(e).re += factor * other.lanes_(e).re;
    lanes_(e).im += factor * other.lanes_(e).im;
  }
  return *this;
}

Stack operator*(const Stack& a, const Stack& b) {
  Stack out(a.count(), a.rows(), b.cols(), Stack::Unset());
  const Index rows = a.rows();
  const Index depth = a.cols();
  for (Index p = 0; p < a.packs(); ++p) {
    for (Index j = 0; j < b.cols(); ++j) {
      const ComplexLane* column = &b(p, 0, j);
      for (Index i = 0; i < rows; ++i) {
        const ComplexLane* row = &a(p, i, 0);
        ComplexLane sum{0.0, 0.0};
        for (Index t = 0; t < depth; ++t) sum = plus_product(sum, row[t * rows], column[t]);
        out(p, i, j) = sum;
      }
    }
  }
  return out;
}

Vector inner(const Stack& a, const Stack& b) {
  Table out(a.count(), 1);
  for (Index p = 0; p < a.packs(); ++p) {
    Lane sum(0.0);
    for (Index j = 0; j < a.cols(); ++j) {
      for (Index i = 0; i < a.rows(); ++i)
        sum += a(p, i, j).re * b(p, i, j).re + a(p, i, j).im * b(p, i, j).im;
    }
    write_lane(out, p, 0, sum);
  }
  return out;
}

Stack inverse(Stack a) {
  const Index n = a.rows();
  for (Index p = 0; p < a.packs(); ++p) {
    for (Index t = 0; t < n; ++t) {
      const ComplexLane pivot =
          scaled(conjugate(a(p, t, t)), reciprocal_or_zero(power_of(a(p, t, t))));
      a(p, t, t) = {1.0, 0.0};
      for (Index j = 0; j < n; ++j) a(p, t, j) = plus_product({0.0, 0.0}, pivot, a(p, t, j));
      for (Index i = 0; i < n; ++i) {
        if (i == t) continue;
        const ComplexLane factor = scaled(std::exchange(a(p, i, t), {0.0, 0.0}), Lane(-1.0));
        for (Index j = 0; j < n; ++j) a(p, i, j) = plus_product(a(p, i, j), factor, a(p, t, j));
      }
    }
  }
  return a;
}

// The pivots are kept without their 1, which would drown a low SINR.
Root::Root(const Stack& a) : lower(a.count(), a.rows(), a.rows()) {
  Table excess(a.count(), 1);
  for (Index p = 0; p < a.packs(); ++p) {
    Lane product(0.0);
    for (Index j = 0; j < a.rows(); ++j) {
      for (Index i = j; i < a.rows(); ++i) {
        ComplexLane sum = a(p, i, j);
        for (Index t = 0; t < j; ++t)
          sum = plus_product(sum, lower(p, i, t), {-lower(p, j, t).re, lower(p, j, t).im});
        lower(p, i, j) = sum;
      }
      const Lane pivot = larger(Lane(0.0), lower(p, j, j).re);
      product += pivot * (1.0 + product);
      lower(p, j, j) = {root(1.0 + pivot), 0.0};
      const Lane scale = Lane(1.0) / lower(p, j, j).re;
      for (Index i = j + 1; i < a.rows(); ++i) lower(p, i, j) = scaled(lower(p, i, j), scale);
    }
    write_lane(excess, p, 0, product);
  }
  log_det = excess.log1p();
  // The determinant of many strong streams overflows, but its factors do not.
  if (!log_det.allFinite())
    log_det =
        log_det.array().isFinite().select(log_det, 2 * lower.diagonal().log().rowwise().sum());
}

void Root::absorb(Stack columns) {
  for (Index p = 0; p < lower.packs(); ++p) {
    for (Index j = 0; j < columns.cols(); ++j) {
      for (Index t = 0; t < lower.rows(); ++t) {
        Lane& pivot = lower(p, t, t).re;
        const Lane grown = root(pivot * pivot + power_of(columns(p, t, j)));
        const Lane scale = Lane(1.0) / grown;
        const Lane c = std::exchange(pivot, grown) * scale;
        const ComplexLane s = scaled(columns(p, t, j), -scale);
        for (Index i = t + 1; i < lower.rows(); ++i)
          rotate_pair(lower(p, i, t), columns(p, i, j), c, s);
      }
    }
  }
}

Spectrum::Spectrum(Stack a, double least) : vectors(a.count(), a.rows(), a.rows()) {
  const Index n = a.rows();
  for (Index p = 0; p < a.packs(); ++p) {
    for (Index i = 0; i < n; ++i) vectors(p, i, i).re = 1.0;
    bool turned = true;
    for (int sweep = 0; turned && sweep < kMostSweeps; ++sweep) {
      turned = false;
      for (Index j = 1; j < n; ++j) {
        for (Index i = 0; i < j; ++i) turned = annihilate(a, vectors, p, i, j) || turned;
      }
    }
    for (Index i = 0; i < n; ++i) a(p, i, i).re = larger(Lane(least), a(p, i, i).re);
    sort_falling(a, vectors, p);
  }
  values = a.diagonal();
}

}  // namespace paretobeam
