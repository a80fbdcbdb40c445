/**
 * The log likelihood of all maxima, plus the log prior of the site effects. This is the definition;
 * fast_log_likelihood in likelihood.hpp computes the same. jlsgev.stan describes the arguments.
 */
real reference_log_likelihood(
    vector coefficients, vector shape, vector site_noise,
    data vector loading_w, data array[] int loading_v, data array[] int loading_u,
    data matrix design_w, data array[] int design_v, data array[] int design_u, data array[] int tile_site,
    data array[] int sites, data array[] int effects, data array[,] int effect_channel,
    data matrix effect_sd, data vector effect_map,
    data matrix time_design, data array[] int cell_site, data array[] int cell_time,
    data array[,] int runs, data vector value) {
  int T = rows(time_design);
  int C = (size(loading_u) - 1) %/% (2 * T);
  matrix[2 * T, C] weights = to_matrix(
      csr_matrix_times_vector(2 * T * C, rows(coefficients), loading_w, loading_v, loading_u, coefficients),
      2 * T, C);
  matrix[2 * T, size(tile_site)] channels;
  real total = 0;
  int site = 1;
  int next_noise = 1;
  int next_map = 1;
  int next_value = 1;

  for (tile in 1 : size(design_u) - 1) {
    int first = design_u[tile];
    int last = design_u[tile + 1] - 1;
    channels[ : , tile_site[16 * tile - 15 : 16 * tile]]
        = weights[ : , design_v[first : last]] * design_w[ : , first : last]';
  }

  for (j in 1 : size(sites)) {
    int U = effects[j];
    int width = 2 * T + 2 + U;
    for (n in 1 : sites[j]) {
      if (U > 0) {
        vector[width] inputs = append_row(append_row(channels[ : , site], [shape[j], 1]'),
                                          segment(site_noise, next_noise, U));
        vector[U] effect = to_matrix(segment(effect_map, next_map, U * width), U, width) * inputs;
        total += -0.5 * dot_self(effect ./ effect_sd[1 : U, j]);
        for (u in 1 : U) {
          channels[effect_channel[j, u], site] += effect[u];
        }
      }
      site += 1;
      next_noise += U;
      next_map += U * width;
    }
  }

  for (run in runs) {
    for (cell in run[2] : run[2] + run[3] - 1) {
      vector[T] time = time_design[ : , cell_time[cell]];
      total += gev_lpdf(value[next_value] | dot_product(channels[1 : T, cell_site[cell]], time),
                        dot_product(channels[T + 1 : 2 * T, cell_site[cell]], time), shape[run[1]]);
      next_value += 1;
    }
  }
  return total;
}
