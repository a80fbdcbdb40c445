// The whole log likelihood with its analytic gradient.
#ifndef JLSGEV_GRADIENT_HPP
#define JLSGEV_GRADIENT_HPP

#include "stations.hpp"

namespace jlsgev {

// KnownT is the number of time columns where it is known in advance, and otherwise 0.
template <int KnownT>
JLSGEV_INLINE double evaluate(const Data& data, const Unknowns& x, Unknowns& gradient) {
  const CellDesign& design = data.cells;
  const int T = KnownT ? KnownT : design.time_columns, Q = 2 * T, S = data.basis.tile_site.size();
  const int cell_count = design.site.size(), weight_count = kLanes * data.basis.loading.rows();
  // Kept between calls, for fresh pages would cost more than the arithmetic.
  static thread_local Doubles doubles;
  static thread_local std::vector<float> floats;
  static thread_local Ints kept_counts;
  static thread_local LocalStep local;
  static thread_local SiteStep site;
  doubles.resize(weight_count + Q * S + 2 * cell_count);
  floats.resize(3 * cell_count);
  double *weights = doubles.data(), *channels = weights + weight_count, *log_scale = channels + Q * S;
  const Cells cells{log_scale + cell_count, &floats[0], &floats[cell_count], &floats[2 * cell_count]};

  multiply(data.basis.loading, x.coefficients.data(), weights);
  to_sites(data.basis, Q, weights, channels);
  double total = x.local_noise.empty() ? 0 : local.forward(data.local, Q, x, channels);
  total += site.forward(data.site, Q, x, channels);
  for (int cell = 0; cell < cell_count; ++cell) {
    const double* values = channels + (design.site[cell] - 1) * Q;
    const double* time = design.time_design + (design.time[cell] - 1) * T;
    double first = 0, second = 0;
    for (int t = 0; t < T; ++t) first += values[t] * time[t], second += values[T + t] * time[t];
    cells.location[cell] = first;
    log_scale[cell] = second;
  }
  if (design.log_link) {
#pragma omp simd
    for (int cell = 0; cell < cell_count; ++cell) {
      log_scale[cell] += cells.location[cell];
      cells.location[cell] = exponential(cells.location[cell]) - design.anchor * exponential(log_scale[cell]);
    }
  }
  // Each exact value adds -log(scale). Counting them from the runs' ends spares a pass over the values.
  kept_counts.assign(cell_count + 1, 0);
  int* counts = kept_counts.data();
  for (const Ints& run : data.maxima.runs) ++counts[run[1] - 1], --counts[run[1] - 1 + run[2]];
  for (int cell = 0, count = 0; cell < cell_count; ++cell) counts[cell] = count += counts[cell];
#pragma omp simd reduction(+ : total)
  for (int cell = 0; cell < cell_count; ++cell) {
    cells.per_scale[cell] = exponential(-log_scale[cell]);
    cells.sum_l_z[cell] = cells.sum_z_l_z[cell] = 0;
    total += -log_scale[cell] * counts[cell];
  }

  const double* value = data.maxima.value;
  for (const Ints& run : data.maxima.runs) {
    for (int done = 0; done < run[2]; done += kLongestBlock)
      total += gev_block(std::min(kLongestBlock, run[2] - done), value + done, cells, run[1] - 1 + done,
                         x.shape[run[0] - 1], gradient.shape[run[0] - 1]);
    if (!std::isfinite(total)) return total;
    value += run[2];
  }
  const double* ends = data.maxima.range_ends;
  for (const Ints& range : data.maxima.ranges) {
    total += gev_range(ends, range[2], cells, range[1] - 1, x.shape[range[0] - 1], gradient.shape[range[0] - 1]);
    ends += 2;
  }
  if (!std::isfinite(total)) return total;

  // The same steps backwards; `channels` and `weights` now hold derivatives.
  std::fill_n(channels, Q * S, 0.);
  for (int cell = 0; cell < cell_count; ++cell) {
    double* values = channels + (design.site[cell] - 1) * Q;
    const double* time = design.time_design + (design.time[cell] - 1) * T;
    double d_first = -cells.sum_l_z[cell] * cells.per_scale[cell], d_second = -cells.sum_z_l_z[cell] - counts[cell];
    if (design.log_link) {
      d_first = d_first * cells.location[cell] + d_second;
      d_second += design.anchor * cells.sum_l_z[cell];
    }
    for (int t = 0; t < T; ++t) values[t] += d_first * time[t], values[T + t] += d_second * time[t];
  }
  site.backward(data.site, Q, channels, gradient);
  if (!x.local_noise.empty()) local.backward(data.local, Q, channels, gradient);
  from_sites(data.basis, Q, channels, weights);
  add_transposed(data.basis.loading, weights, gradient.coefficients.data());
  return total;
}

inline double evaluate_fastest(const Data& data, const Unknowns& x, Unknowns& gradient) {
  return vectorised([&]() JLSGEV_INLINED {
    switch (data.cells.time_columns) {
      case 1: return evaluate<1>(data, x, gradient);
      case 3: return evaluate<3>(data, x, gradient);  // one harmonic of the year
      default: return evaluate<0>(data, x, gradient);
    }
  });
}

}  // namespace jlsgev

#endif
