// A small complex matrix for each user. The users share the lanes, so every operation here is done
// for all of them at once.
#pragma once

#include "support/blocked.hpp"
#include "support/lane.hpp"

namespace paretobeam {

// Real numbers that go with a Stack: a row for each user.
using Table = Eigen::ArrayXXd;

class Stack {
 public:
  Stack() = default;
  // Zeros.
  Stack(Index count, Index rows, Index cols);
  // From matrices of `cols` columns that stand side by side, and back.
  Stack(const blocked::ConstBlock& side_by_side, Index cols);
  ComplexMatrix side_by_side() const;
  // From the rows * rows real numbers of each Hermitian matrix, and back to such a table. Both have
  // the same norm.
  static Stack hermitian(const Eigen::Ref<const Table>& packed, Index rows);
  void pack(double* packed) const;

  Index count() const { return count_; }
  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  Index packs() const { return lanes_.cols(); }
  ComplexLane& operator()(Index pack, Index i, Index j) { return lanes_(i + j * rows_, pack); }
  const ComplexLane& operator()(Index pack, Index i, Index j) const {
    return lanes_(i + j * rows_, pack);
  }

  Stack adjoint() const;
  // The real parts.
  Table diagonal() const;
  // A table of one column stands for all columns.
  Stack plus_diagonal(const Table& table) const;
  Stack times_diagonal(const Table& table) const;
  Stack diagonal_times(const Table& table) const;
  // this += factor * other
  Stack& add(const Stack& other, double factor = 1);
  Stack times(double factor) const;

  friend Stack operator*(const Stack& a, const Stack& b);

 private:
  struct Unset {};
  Stack(Index count, Index rows, Index cols, Unset /*tag*/);

  Index count_ = 0, rows_ = 0, cols_ = 0;
  MatrixOf<ComplexLane> lanes_;
};

inline Stack outer_square(const Stack& a) { return a * a.adjoint(); }
inline Stack hermitian_part(const Stack& a) { return a.adjoint().add(a).times(0.5); }
// b^H a b
inline Stack congruent(const Stack& a, const Stack& b) { return b.adjoint() * (a * b); }
// The real part of trace(a^H b).
Vector inner(const Stack& a, const Stack& b);

// Without pivoting, which suits triangular and positive definite matrices, however scaled.
Stack inverse(Stack a);

// I + a = lower lower^H, for a positive semidefinite a.
struct Root {
  explicit Root(const Stack& a);
  // Adds columns columns^H by rotations, which keep the identity however long the columns are.
  void absorb(Stack columns);

  Stack lower;
  Vector log_det;  // before absorb()
};

// Of Hermitian matrices, by Jacobi's rotations, which leave rows of zeros as they are.
struct Spectrum {
  // Eigenvalues below `least` are raised to it.
  explicit Spectrum(Stack a, double least = 0);

  Table values;  // falling
  Stack vectors;
};

}  // namespace paretobeam
