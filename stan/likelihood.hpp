// The functions that jlsgev.stan leaves undefined, each as one node of the autodiff graph.
// functions/likelihood.stan is the readable definition of the likelihood, and a test holds the two together.
#ifndef JLSGEV_LIKELIHOOD_HPP
#define JLSGEV_LIKELIHOOD_HPP

#include <stan/model/model_header.hpp>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <vector>

#define JLSGEV_INLINE inline __attribute__((always_inline))

namespace jlsgev {

using Ints = std::vector<int>;

// ---- Logarithm and exponential without branches or calls, so that loops over them vectorise.
// Their relative error is below 1e-13.

template <typename To, typename From>
JLSGEV_INLINE To same_bits(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

constexpr double kLog2 = 0.6931471805599453;

// log(t) for t > 0, as exponent * log(2) + 2 atanh(s). One division also yields 1 / t.
JLSGEV_INLINE double log_and_inverse(double t, double& inverse) {
  constexpr std::uint64_t root_half = 0x3fe6a09e667f3bcd, one = 0x3ff0000000000000;
  const std::uint64_t bits = same_bits<std::uint64_t>(t) + (one - root_half);
  const double exponent = same_bits<double>(bits >> 52 | 0x4330000000000000) - (0x1p52 + 1023);
  const double mantissa = same_bits<double>((bits & 0x000fffffffffffff) + root_half);
  const double quotient = 1 / ((mantissa + 1) * t);
  inverse = (mantissa + 1) * quotient;
  const double s = (mantissa - 1) * t * quotient, s2 = s * s, s4 = s2 * s2;
  const double series = (2 + s2 * (2. / 3)) + s4 * (2. / 5 + s2 * (2. / 7))
                        + s4 * s4 * ((2. / 9 + s2 * (2. / 11)) + s4 * (2. / 13 + s2 * (2. / 15)));
  return exponent * kLog2 + s * series;
}

JLSGEV_INLINE double exponential(double x) {
  x = x < -600 ? -600 : x;
  x = x > 600 ? 600 : x;
  constexpr double rounder = 0x1.8p52;  // adding it leaves the nearest integer in the low bits
  const double shifted = x * (1 / kLog2) + rounder;
  const double r = x - (shifted - rounder) * kLog2, r2 = r * r, r4 = r2 * r2;
  const double low = (1 + r) + r2 * (1. / 2 + r * (1. / 6));
  const double middle = (1. / 24 + r * (1. / 120)) + r2 * (1. / 720 + r * (1. / 5040));
  const double high = (1. / 40320 + r * (1. / 362880)) + r2 * (1. / 3628800 + r * (1. / 39916800));
  const double series = low + r4 * (middle + r4 * high);
  return same_bits<double>(same_bits<std::uint64_t>(series) + (same_bits<std::uint64_t>(shifted) << 52));
}

// ---- The GEV density of one value from each of n cells.

constexpr int kLongestBlock = 256;

struct Cells {
  double *location, *per_scale;
  double *sum_l_z, *sum_z_l_z;  // over a cell's values, where l is the log density in z
};

// Adds to the cells' sums and to d_shape. Returns the log density less its -log(scale) terms.
JLSGEV_INLINE double gev_block(int n, const double* __restrict value, const Cells& cells, int first, double shape,
                               double& d_shape) {
  const double* __restrict location = cells.location + first;
  const double* __restrict per_scale = cells.per_scale + first;
  double* __restrict sum_l_z = cells.sum_l_z + first;
  double* __restrict sum_z_l_z = cells.sum_z_l_z + first;
  // y is the Gumbel variate, and y_z and y_shape its derivatives. Short passes keep the processor's pipes full.
  alignas(32) double z[kLongestBlock], y[kLongestBlock], y_z[kLongestBlock], y_shape[kLongestBlock];

  // The closed forms cancel when the shape is near zero.
  bool use_series = std::abs(shape) < 1e-3;
  if (use_series) {
    double largest = 0;
#pragma omp simd reduction(max : largest)
    for (int i = 0; i < n; ++i) {
      z[i] = (value[i] - location[i]) * per_scale[i];
      largest = std::abs(z[i]) > largest ? std::abs(z[i]) : largest;
    }
    use_series = std::abs(shape) * largest < 1e-2;
  }
  if (use_series) {
#pragma omp simd
    for (int i = 0; i < n; ++i) {
      const double x = shape * z[i];
      const double rest = 1. / 2 - x * (1. / 3 - x * (1. / 4 - x * (1. / 5 - x * (1. / 6 - x * (1. / 7)))));
      y_z[i] = 1 / (1 + x);
      y[i] = z[i] * (1 - x * rest);
      y_shape[i] = z[i] * z[i] * (rest - y_z[i]);
    }
  } else {
    const double per_shape = 1 / shape;
    std::uint64_t signs = 0;
#pragma omp simd reduction(| : signs)
    for (int i = 0; i < n; ++i) {
      z[i] = (value[i] - location[i]) * per_scale[i];
      const double t = 1 + shape * z[i];
      signs |= same_bits<std::uint64_t>(t);
      y[i] = log_and_inverse(t, y_z[i]) * per_shape;
      y_shape[i] = (z[i] * y_z[i] - y[i]) * per_shape;
    }
    if (signs >> 63) return -std::numeric_limits<double>::infinity();
  }

  alignas(32) double decay[kLongestBlock];
#pragma omp simd
  for (int i = 0; i < n; ++i) decay[i] = exponential(-y[i]);

  double sum_y = 0, sum_decay = 0, sum_shape = 0;
#pragma omp simd reduction(+ : sum_y, sum_decay, sum_shape)
  for (int i = 0; i < n; ++i) {
    const double l_y = decay[i] - (1 + shape), l_z = l_y * y_z[i];
    sum_l_z[i] += l_z;
    sum_z_l_z[i] += z[i] * l_z;
    sum_y += y[i];
    sum_decay += decay[i];
    sum_shape += l_y * y_shape[i];
  }
  d_shape += sum_shape - sum_y;
  return -(1 + shape) * sum_y - sum_decay;
}

// ---- The whole likelihood with its gradient. Indices are Stan's, from 1.

struct Sparse {
  const double* w;
  const Ints &v, &u;
  int rows() const { return static_cast<int>(u.size()) - 1; }
};

struct Data {
  Sparse loading, design;
  const Ints &sites, &effects;
  const std::vector<Ints>& effect_channel;
  const double *effect_sd, *effect_map, *time_design;
  int time_columns;
  const Ints &cell_site, &cell_time;
  const std::vector<Ints>& runs;
  const double* value;
};

struct Unknowns {
  Eigen::VectorXd coefficients, shape, site_noise;
};

// out = matrix * in, where a row of `in` and of `out` holds `width` numbers. Width is 0 unless known in advance.
template <int Width>
JLSGEV_INLINE void multiply(const Sparse& matrix, int width, const double* __restrict in, double* __restrict out) {
  const int* v = matrix.v.data();
  for (int row = 0; row < matrix.rows(); ++row, out += width) {
    int k = matrix.u[row] - 1;
    const int end = matrix.u[row + 1] - 1;
    if constexpr (Width > 0) {
      double even[Width] = {}, odd[Width] = {};  // two sums, so that additions need not wait for each other
      for (; k + 1 < end; k += 2) {
        for (int c = 0; c < Width; ++c) even[c] += matrix.w[k] * in[(v[k] - 1) * Width + c];
        for (int c = 0; c < Width; ++c) odd[c] += matrix.w[k + 1] * in[(v[k + 1] - 1) * Width + c];
      }
      for (int c = 0; c < Width; ++c) out[c] = even[c] + odd[c];
    } else {
      std::fill_n(out, width, 0.);
    }
    for (; k < end; ++k)
      for (int c = 0; c < width; ++c) out[c] += matrix.w[k] * in[(v[k] - 1) * width + c];
  }
}

// out += matrix' * in
JLSGEV_INLINE void multiply_transposed(const Sparse& matrix, int width, const double* __restrict in,
                                       double* __restrict out) {
  const int* v = matrix.v.data();
  for (int row = 0; row < matrix.rows(); ++row, in += width)
    for (int k = matrix.u[row] - 1, end = matrix.u[row + 1] - 1; k < end; ++k) {
      const double weight = matrix.w[k];
      for (int c = 0; c < width; ++c) out[(v[k] - 1) * width + c] += weight * in[c];
    }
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
  const int S = data.design.rows(), cell_count = data.cell_site.size(), weight_count = data.loading.rows();
  static thread_local std::vector<double> memory;  // kept, for fresh pages would cost more than the arithmetic
  memory.resize(weight_count + Q * S + 5 * cell_count + x.site_noise.size());
  double *weights = memory.data(), *channels = weights + weight_count, *log_scale = channels + Q * S;
  const Cells cells{log_scale + cell_count, log_scale + 2 * cell_count, log_scale + 3 * cell_count,
                    log_scale + 4 * cell_count};
  double* effects = log_scale + 5 * cell_count;
  double total = 0;

  multiply<1>(data.loading, 1, x.coefficients.data(), weights);
  multiply<2 * KnownT>(data.design, Q, weights, channels);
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
  std::fill_n(weights, weight_count + Q * S, 0.);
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
  multiply_transposed(data.design, Q, channels, weights);
  multiply_transposed(data.loading, 1, weights, gradient.coefficients.data());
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

// Solves in place with diag(diagonal) plus the strictly lower triangle of `coupling`, or with its transpose.
template <typename Vector>
void substitute(const double* coupling, const Vector& diagonal, Eigen::VectorXd& x, bool transposed) {
  const int n = x.size();
  const Eigen::Map<const Eigen::MatrixXd> lower(coupling, n, n);
  for (int step = 0; step < n; ++step) {
    const int i = transposed ? n - 1 - step : step, below = n - 1 - i;
    if (transposed) x[i] -= lower.col(i).tail(below).dot(x.tail(below));
    x[i] /= diagonal[i];
    if (!transposed) x.tail(below) -= x[i] * lower.col(i).tail(below);
  }
}

}  // namespace jlsgev

// `coupling` must be a variable of the data block: the reverse pass reads it where it lies.
template <typename Matrix, typename Diagonal, typename Right>
auto solve_triangle(const Matrix& coupling, const Diagonal& diagonal, const Right& right, int transposed,
                    std::ostream*) {
  using namespace stan::math;
  const double* entries = coupling.data();
  if constexpr (stan::is_var<stan::return_type_t<Diagonal, Right>>::value) {
    using Vars = Eigen::Matrix<var, Eigen::Dynamic, 1>;
    arena_matrix<Vars> d = diagonal, r = right;
    Eigen::VectorXd x = r.val();
    jlsgev::substitute(entries, d.val(), x, transposed);
    arena_matrix<Vars> result = x;
    reverse_pass_callback([=]() mutable {
      Eigen::VectorXd adjoint = result.adj();
      jlsgev::substitute(entries, d.val(), adjoint, !transposed);
      r.adj() += adjoint;
      d.adj().array() -= adjoint.array() * result.val().array();
    });
    return Vars(result);
  } else {
    Eigen::VectorXd x = right;
    jlsgev::substitute(entries, Eigen::VectorXd(diagonal), x, transposed);
    return x;
  }
}

template <typename Coefficients, typename Shape, typename Noise, typename Vector, typename Matrix>
stan::return_type_t<Coefficients> fast_log_likelihood(
    const Coefficients& coefficients, const Shape& shape, const Noise& site_noise, const Vector& loading_w,
    const jlsgev::Ints& loading_v, const jlsgev::Ints& loading_u, const Vector& design_w,
    const jlsgev::Ints& design_v, const jlsgev::Ints& design_u, const jlsgev::Ints& sites,
    const jlsgev::Ints& effects, const std::vector<jlsgev::Ints>& effect_channel, const Matrix& effect_sd,
    const Vector& effect_map, const Matrix& time_design, const jlsgev::Ints& cell_site,
    const jlsgev::Ints& cell_time, const std::vector<jlsgev::Ints>& runs, const Vector& value, std::ostream*) {
  using namespace stan::math;
  using Eigen::VectorXd;
  const jlsgev::Data data{{loading_w.data(), loading_v, loading_u}, {design_w.data(), design_v, design_u},
                          sites, effects, effect_channel, effect_sd.data(), effect_map.data(), time_design.data(),
                          static_cast<int>(time_design.rows()), cell_site, cell_time, runs, value.data()};
  const jlsgev::Unknowns x{value_of(coefficients), value_of(shape), value_of(site_noise)};
  jlsgev::Unknowns gradient{VectorXd::Zero(x.coefficients.size()), VectorXd::Zero(x.shape.size()),
                            VectorXd::Zero(x.site_noise.size())};
  const double total = jlsgev::evaluate_fastest(data, x, gradient);
  if (!std::isfinite(total)) return -std::numeric_limits<double>::infinity();

  if constexpr (stan::is_var<stan::return_type_t<Coefficients>>::value) {
    const int count = x.coefficients.size() + x.shape.size() + x.site_noise.size();
    arena_matrix<Eigen::Matrix<var, Eigen::Dynamic, 1>> operands(count);
    arena_matrix<VectorXd> partials(count);
    operands << coefficients, shape, site_noise;
    partials << gradient.coefficients, gradient.shape, gradient.site_noise;
    return make_callback_var(total, [=](auto& result) mutable { operands.adj() += result.adj() * partials; });
  } else {
    return total;
  }
}

#endif
