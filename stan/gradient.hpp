// The whole log likelihood with its analytic gradient. Indices in the data are Stan's, from 1.
#ifndef JLSGEV_GRADIENT_HPP
#define JLSGEV_GRADIENT_HPP

#include <algorithm>
#include <cstdlib>
#include <vector>

#include "gev_block.hpp"

namespace jlsgev {

using Ints = std::vector<int>;

struct Sparse {
  const double* w;
  const Ints &v, &u;
  int rows() const { return static_cast<int>(u.size()) - 1; }
};

struct Data {
  Sparse loading, design;
  const Ints &tile_site, &sites, &effects;
  const std::vector<Ints>& effect_channel;
  const double *effect_sd, *effect_map, *time_design;
  int time_columns;
  const Ints &cell_site, &cell_time;
  const std::vector<Ints>& runs;
  const double* value;
};

struct Unknowns {
  std::vector<double> coefficients, shape, site_noise;
};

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
JLSGEV_INLINE void to_sites(const Data& data, int Q, const double* weights, double* channels) {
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
JLSGEV_INLINE void from_sites(const Data& data, int Q, const double* channels, double* weights) {
  const Sparse& design = data.design;
  const Lanes* entries = reinterpret_cast<const Lanes*>(design.w);
  Lanes* sums = reinterpret_cast<Lanes*>(weights);
  std::fill_n(weights, kLanes * data.loading.rows(), 0.);
  for (int tile = 0; tile < design.rows(); ++tile)
    for (int c = 0; c < Q; ++c) {
      const auto at = [&](int n) { return channels[(data.tile_site[tile * kTile + n] - 1) * Q + c]; };
      Lanes own[kVectors];
      for (int n = 0; n < kTile; n += kLanes) own[n / kLanes] = Lanes{at(n), at(n + 1), at(n + 2), at(n + 3)};
      for (long k = design.u[tile] - 1, end = design.u[tile + 1] - 1; k < end; ++k) {
        Lanes& sum = sums[(design.v[k] - 1) * Q + c];
        Lanes total = sum;
        for (int part = 0; part < kVectors; ++part) total += own[part] * entries[k * kVectors + part];
        sum = total;
      }
    }
  for (int row = 0; row < data.loading.rows(); ++row)
    weights[row] = sums[row][0] + sums[row][1] + sums[row][2] + sums[row][3];
}

// Calls visit(variable, site, its first unknown, its matrix) for each station that has effects.
template <typename Visit>
JLSGEV_INLINE void for_site_effects(const Data& data, Visit visit) {
  const double* map = data.effect_map;
  for (int j = 0, site = 0, unknown = 0; j < static_cast<int>(data.sites.size()); site += data.sites[j++])
    for (int n = 0, count = data.effects[j]; count > 0 && n < data.sites[j]; ++n) {
      visit(j, site + n, unknown, map);
      unknown += count;
      map += count * (2 * data.time_columns + 2 + count);
    }
}

// KnownT is the number of time columns where it is known in advance, and otherwise 0.
template <int KnownT>
JLSGEV_INLINE double evaluate(const Data& data, const Unknowns& x, Unknowns& gradient) {
  const int T = KnownT ? KnownT : data.time_columns, Q = 2 * T;
  const int S = data.tile_site.size(), cell_count = data.cell_site.size(), weight_count = kLanes * data.loading.rows();
  // Kept between calls, for fresh pages would cost more than the arithmetic.
  static thread_local std::vector<double> doubles;
  static thread_local std::vector<float> floats;
  doubles.resize(weight_count + Q * S + 2 * cell_count + x.site_noise.size());
  floats.resize(3 * cell_count);
  double *weights = doubles.data(), *channels = weights + weight_count, *log_scale = channels + Q * S;
  double* effects = log_scale + 2 * cell_count;
  const Cells cells{log_scale + cell_count, &floats[0], &floats[cell_count], &floats[2 * cell_count]};
  double total = 0;

  multiply(data.loading, x.coefficients.data(), weights);
  to_sites(data, Q, weights, channels);
  for_site_effects(data, [&](int j, int site, int first, const double* map) {
    const int U = data.effects[j];
    double *own = channels + site * Q, *effect = effects + first;
    for (int u = 0; u < U; ++u) effect[u] = map[Q * U + u] * x.shape[j] + map[(Q + 1) * U + u];
    for (int c = 0; c < Q; ++c)
      for (int u = 0; u < U; ++u) effect[u] += map[c * U + u] * own[c];
    for (int c = 0; c < U; ++c)
      for (int u = 0; u < U; ++u) effect[u] += map[(Q + 2 + c) * U + u] * x.site_noise[first + c];
    for (int u = 0; u < U; ++u) own[data.effect_channel[j][u] - 1] += effect[u];
  });
  for (int cell = 0; cell < cell_count; ++cell) {
    const double* own = channels + (data.cell_site[cell] - 1) * Q;
    const double* time = data.time_design + (data.cell_time[cell] - 1) * T;
    double location = 0, spread = 0;
    for (int t = 0; t < T; ++t) location += own[t] * time[t], spread += own[T + t] * time[t];
    cells.location[cell] = location;
    log_scale[cell] = spread;
  }
  // Each value adds -log(scale). Counting them from the runs' ends spares a pass over the values.
  static thread_local Ints counts;
  counts.assign(cell_count + 1, 0);
  for (const Ints& run : data.runs) ++counts[run[1] - 1], --counts[run[1] - 1 + run[2]];
  for (int cell = 1; cell < cell_count; ++cell) counts[cell] += counts[cell - 1];
#pragma omp simd reduction(+ : total)
  for (int cell = 0; cell < cell_count; ++cell) {
    cells.per_scale[cell] = exponential(-log_scale[cell]);
    cells.sum_l_z[cell] = cells.sum_z_l_z[cell] = 0;
    total += -log_scale[cell] * counts[cell];
  }

  const double* value = data.value;
  for (const Ints& run : data.runs) {
    for (int done = 0; done < run[2]; done += kLongestBlock)
      total += gev_block(std::min(kLongestBlock, run[2] - done), value + done, cells, run[1] - 1 + done,
                         x.shape[run[0] - 1], gradient.shape[run[0] - 1]);
    if (!std::isfinite(total)) return total;
    value += run[2];
  }

  // The same steps backwards; `channels` and `weights` now hold derivatives.
  std::fill_n(channels, Q * S, 0.);
  for (int cell = 0; cell < cell_count; ++cell) {
    double* own = channels + (data.cell_site[cell] - 1) * Q;
    const double* time = data.time_design + (data.cell_time[cell] - 1) * T;
    const double d_location = -cells.sum_l_z[cell] * cells.per_scale[cell];
    const double d_log_scale = -cells.sum_z_l_z[cell] - counts[cell];
    for (int t = 0; t < T; ++t) own[t] += d_location * time[t], own[T + t] += d_log_scale * time[t];
  }
  for_site_effects(data, [&](int j, int site, int first, const double* map) {
    const int U = data.effects[j];
    double *own = channels + site * Q, *effect = effects + first;
    for (int u = 0; u < U; ++u) {
      const double per_sd = 1 / data.effect_sd[j * Q + u], standard = effect[u] * per_sd;
      total -= standard * standard / 2;
      effect[u] = own[data.effect_channel[j][u] - 1] - standard * per_sd;
    }
    const auto column = [&](int c) {
      double sum = 0;
      for (int u = 0; u < U; ++u) sum += map[c * U + u] * effect[u];
      return sum;
    };
    for (int c = 0; c < Q; ++c) own[c] += column(c);
    gradient.shape[j] += column(Q);
    for (int c = 0; c < U; ++c) gradient.site_noise[first + c] = column(Q + 2 + c);
  });
  from_sites(data, Q, channels, weights);
  add_transposed(data.loading, weights, gradient.coefficients.data());
  return total;
}

JLSGEV_INLINE double evaluate_any(const Data& data, const Unknowns& x, Unknowns& gradient) {
  return data.time_columns == 1 ? evaluate<1>(data, x, gradient) : evaluate<0>(data, x, gradient);
}

// The program is built for any processor of its family, and picks the AVX2 copy at run time where it can.
#if defined(__x86_64__)
__attribute__((target("avx2,fma"))) inline double evaluate_avx2(const Data& data, const Unknowns& x,
                                                                Unknowns& gradient) {
  return evaluate_any(data, x, gradient);
}
#endif

inline double evaluate_fastest(const Data& data, const Unknowns& x, Unknowns& gradient) {
#if defined(__x86_64__)
  static const bool avx2
      = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && !std::getenv("JLSGEV_NO_AVX2");
  if (avx2) return evaluate_avx2(data, x, gradient);
#endif
  return evaluate_any(data, x, gradient);
}

}  // namespace jlsgev

#endif
