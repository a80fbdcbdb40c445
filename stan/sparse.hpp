// Products and solves with the sparse matrices of the model.
#ifndef JLSGEV_SPARSE_HPP
#define JLSGEV_SPARSE_HPP

#include <algorithm>

#include "data.hpp"
#include "gev_block.hpp"

namespace jlsgev {

JLSGEV_INLINE void multiply(const Sparse& matrix, const double* in, double* out) {
  for (int row = 0; row < matrix.rows(); ++row) {
    double even = 0, odd = 0;  // two sums, so that additions need not wait for each other
    int k = matrix.u[row] - 1;
    for (const int last = matrix.u[row + 1] - 2; k < last; k += 2) {
      even += matrix.w[k] * in[matrix.v[k] - 1];
      odd += matrix.w[k + 1] * in[matrix.v[k + 1] - 1];
    }
    out[row] = even + odd + (k < matrix.u[row + 1] - 1 ? matrix.w[k] * in[matrix.v[k] - 1] : 0);
  }
}

JLSGEV_INLINE void add_transposed(const Sparse& matrix, const double* __restrict in, double* __restrict out) {
  for (int row = 0; row < matrix.rows(); ++row)
    for (int k = matrix.u[row] - 1, end = matrix.u[row + 1] - 1; k < end; ++k)
      out[matrix.v[k] - 1] += matrix.w[k] * in[row];
}

// The design's rows are tiles of neighbouring stations, and each of its entries holds a value for all of them.
constexpr int kTile = 16, kLanes = 4, kVectors = kTile / kLanes;
typedef double Lanes __attribute__((vector_size(8 * kLanes), aligned(8), may_alias));

// From (column, channel) weights to (site, channel) values.
JLSGEV_INLINE void to_sites(const Basis& data, int Q, const double* weights, double* channels) {
  const Sparse& design = data.design;
  const Lanes* entries = reinterpret_cast<const Lanes*>(design.w);
  for (int tile = 0; tile < design.rows(); ++tile)
    for (int c = 0; c < Q; ++c) {
      Lanes sums[kVectors] = {};
      for (long k = design.u[tile] - 1, end = design.u[tile + 1] - 1; k < end; ++k) {
        const double weight = weights[(design.v[k] - 1) * Q + c];
        for (int part = 0; part < kVectors; ++part) sums[part] += weight * entries[k * kVectors + part];
      }
      for (int n = 0; n < kTile; ++n)
        channels[(data.tile_site[tile * kTile + n] - 1) * Q + c] = sums[n / kLanes][n % kLanes];
    }
}

// The transpose of to_sites. Lanes are summed only at the end, so `weights` needs room for kLanes of each.
JLSGEV_INLINE void from_sites(const Basis& data, int Q, const double* channels, double* weights) {
  const Sparse& design = data.design;
  const Lanes* entries = reinterpret_cast<const Lanes*>(design.w);
  Lanes* sums = reinterpret_cast<Lanes*>(weights);
  std::fill_n(weights, kLanes * data.loading.rows(), 0.);
  for (int tile = 0; tile < design.rows(); ++tile)
    for (int c = 0; c < Q; ++c) {
      const auto at = [&](int n) { return channels[(data.tile_site[tile * kTile + n] - 1) * Q + c]; };
      Lanes values[kVectors];
      for (int n = 0; n < kTile; n += kLanes) values[n / kLanes] = Lanes{at(n), at(n + 1), at(n + 2), at(n + 3)};
      for (long k = design.u[tile] - 1, end = design.u[tile + 1] - 1; k < end; ++k) {
        Lanes& sum = sums[(design.v[k] - 1) * Q + c];
        Lanes total = sum;
        for (int part = 0; part < kVectors; ++part) total += values[part] * entries[k * kVectors + part];
        sum = total;
      }
    }
  for (int row = 0; row < data.loading.rows(); ++row)
    weights[row] = sums[row][0] + sums[row][1] + sums[row][2] + sums[row][3];
}

// Solve in place with an upper triangle whose rows start with their diagonal entry, and with its transpose.
JLSGEV_INLINE void solve_upper(const Sparse& upper, double* x) {
  const int* column = upper.v.data();
  for (int row = upper.rows() - 1; row >= 0; --row) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int k = upper.u[row]; k < upper.u[row + 1] - 1; ++k) sum += upper.w[k] * x[column[k] - 1];
    x[row] = (x[row] - sum) / upper.w[upper.u[row] - 1];
  }
}

JLSGEV_INLINE void solve_transposed(const Sparse& upper, double* __restrict x) {
  const int* __restrict column = upper.v.data();
  const double* __restrict entry = upper.w;
  for (int row = 0; row < upper.rows(); ++row) {
    const double solved = x[row] /= entry[upper.u[row] - 1];
    for (int k = upper.u[row], end = upper.u[row + 1] - 1; k < end; ++k) x[column[k] - 1] -= entry[k] * solved;
  }
}

}  // namespace jlsgev

#endif
