// Solves with a dense triangle: `lower` is strictly lower and by columns, and `inverse` is one over the diagonal.
// They take four columns at a time, so that x passes through the registers a quarter as often.
#ifndef JLSGEV_DENSE_HPP
#define JLSGEV_DENSE_HPP

#include <algorithm>

#include "processor.hpp"

namespace jlsgev {

JLSGEV_INLINE void solve_dense(long n, const float* lower, const double* inverse, double* __restrict x) {
  for (long first = 0; first < n; first += 4) {
    const long end = std::min(first + 4, n);
    for (long j = first; j < end; ++j) {
      x[j] *= inverse[j];
      for (long i = j + 1; i < end; ++i) x[i] -= lower[j * n + i] * x[j];
    }
    if (end == n) return;
    const float* __restrict c = lower + first * n;
    const double x0 = x[first], x1 = x[first + 1], x2 = x[first + 2], x3 = x[first + 3];
#pragma omp simd
    for (long i = end; i < n; ++i) x[i] -= (c[i] * x0 + c[n + i] * x1) + (c[2 * n + i] * x2 + c[3 * n + i] * x3);
  }
}

JLSGEV_INLINE void solve_dense_transposed(long n, const float* lower, const double* inverse, double* __restrict x) {
  for (long first = (n - 1) / 4 * 4; first >= 0; first -= 4) {
    const long end = std::min(first + 4, n);
    const float* __restrict c = lower + first * n;
    double s0 = 0, s1 = 0, s2 = 0, s3 = 0;
#pragma omp simd reduction(+ : s0, s1, s2, s3)
    for (long i = end; i < n; ++i)
      s0 += c[i] * x[i], s1 += c[n + i] * x[i], s2 += c[2 * n + i] * x[i], s3 += c[3 * n + i] * x[i];
    const double sums[] = {s0, s1, s2, s3};
    for (long j = end - 1; j >= first; --j) {
      double sum = sums[j - first];
      for (long i = j + 1; i < end; ++i) sum += lower[j * n + i] * x[i];
      x[j] = (x[j] - sum) * inverse[j];
    }
  }
}

}  // namespace jlsgev

#endif
