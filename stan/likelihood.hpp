// The functions that jlsgev.stan leaves undefined, each as one node of the autodiff graph.
// functions/likelihood.stan is the readable definition of the likelihood, and a test holds the two together.
#ifndef JLSGEV_LIKELIHOOD_HPP
#define JLSGEV_LIKELIHOOD_HPP

#include <stan/model/model_header.hpp>

#include "gradient.hpp"

namespace jlsgev {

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
    const jlsgev::Ints& loading_v, const jlsgev::Ints& loading_u, const Matrix& design_w,
    const jlsgev::Ints& design_v, const jlsgev::Ints& design_u, const jlsgev::Ints& tile_site,
    const jlsgev::Ints& sites, const jlsgev::Ints& effects, const std::vector<jlsgev::Ints>& effect_channel,
    const Matrix& effect_sd, const Vector& effect_map, const Matrix& time_design, const jlsgev::Ints& cell_site,
    const jlsgev::Ints& cell_time, const std::vector<jlsgev::Ints>& runs, const Vector& value, std::ostream*) {
  using namespace stan::math;
  using Eigen::VectorXd;
  const jlsgev::Data data{{loading_w.data(), loading_v, loading_u}, {design_w.data(), design_v, design_u},
                          tile_site, sites, effects, effect_channel, effect_sd.data(), effect_map.data(),
                          time_design.data(), static_cast<int>(time_design.rows()), cell_site, cell_time, runs,
                          value.data()};
  const jlsgev::Unknowns x{to_array_1d(value_of(coefficients)), to_array_1d(value_of(shape)),
                           to_array_1d(value_of(site_noise))};
  using Zeros = std::vector<double>;
  jlsgev::Unknowns gradient{Zeros(x.coefficients.size()), Zeros(x.shape.size()), Zeros(x.site_noise.size())};
  const double total = jlsgev::evaluate_fastest(data, x, gradient);
  if (!std::isfinite(total)) return -std::numeric_limits<double>::infinity();

  if constexpr (stan::is_var<stan::return_type_t<Coefficients>>::value) {
    const int count = x.coefficients.size() + x.shape.size() + x.site_noise.size();
    arena_matrix<Eigen::Matrix<var, Eigen::Dynamic, 1>> operands(count);
    arena_matrix<VectorXd> partials(count);
    operands << coefficients, shape, site_noise;
    partials << to_vector(gradient.coefficients), to_vector(gradient.shape), to_vector(gradient.site_noise);
    return make_callback_var(total, [=](auto& result) mutable { operands.adj() += result.adj() * partials; });
  } else {
    return total;
  }
}

#endif
