// The log likelihood of all maxima, plus the log prior of the effects at the stations. This is the definition;
// fast_log_likelihood in likelihood.hpp computes the same. jlsgev.stan describes the members of each tuple.

/** The channels at every station, from the coefficients alone. */
matrix at_stations(vector coefficients, int channel_count, data tuple(vector, array[] int, array[] int) loading,
                   data tuple(matrix, array[] int, array[] int, array[] int) design) {
  int size_of_weights = size(loading.3) - 1;
  matrix[channel_count, size_of_weights %/% channel_count] weights = to_matrix(
      csr_matrix_times_vector(size_of_weights, rows(coefficients), loading.1, loading.2, loading.3, coefficients),
      channel_count, size_of_weights %/% channel_count);
  matrix[channel_count, size(design.4)] channels;
  for (tile in 1 : size(design.3) - 1) {
    int first = design.3[tile];
    int last = design.3[tile + 1] - 1;
    channels[ : , design.4[16 * tile - 15 : 16 * tile]]
        = weights[ : , design.2[first : last]] * design.1[ : , first : last]';
  }
  return channels;
}

/** `U \ (U' \ right + noise)`, for a sparse upper triangle whose rows start with their diagonal entry. */
vector solve_both_ways(data tuple(vector, array[] int, array[] int) U, vector right, vector noise) {
  vector[rows(right)] x = right;
  for (i in 1 : rows(x)) {
    x[i] /= U.1[U.3[i]];
    for (k in U.3[i] + 1 : U.3[i + 1] - 1) {
      x[U.2[k]] -= U.1[k] * x[i];
    }
  }
  x += noise;
  for (i in reverse(linspaced_int_array(rows(x), 1, rows(x)))) {
    for (k in U.3[i] + 1 : U.3[i + 1] - 1) {
      x[i] -= U.1[k] * x[U.2[k]];
    }
    x[i] /= U.1[U.3[i]];
  }
  return x;
}

real reference_log_likelihood(
    vector coefficients, vector shape, vector site_noise, vector local_noise,
    data tuple(tuple(vector, array[] int, array[] int), tuple(matrix, array[] int, array[] int, array[] int)) basis,
    data tuple(array[] int, array[] int, matrix,
               tuple(vector, array[] int, array[] int), tuple(vector, array[] int, array[] int)) local_field,
    data tuple(array[] int, array[] int, array[,] int, vector, vector) site_term,
    data tuple(matrix, array[] int, array[] int, int, real) cells,
    data tuple(array[,] int, vector, array[,] int, matrix) maxima) {
  int T = rows(cells.1);
  matrix[2 * T, size(basis.2.4)] channels = at_stations(coefficients, 2 * T, basis.1, basis.2);
  vector[size(cells.2)] location;
  vector[size(cells.2)] log_scale;
  real total = 0;

  if (rows(local_noise) > 0) {
    int F = size(local_field.1);
    int n = rows(local_noise);
    array[n] int position = local_field.2;
    vector[n] field;
    for (i in 1 : n) {
      field[position[i]] = dot_product(local_field.3[ : , i],
                                       append_row(channels[ : , (i - 1) %/% F + 1], [shape[1], 1]'));
    }
    field = solve_both_ways(local_field.4, field, local_noise);
    total += -0.5 * dot_self(csr_matrix_times_vector(n, n, local_field.5.1, local_field.5.2, local_field.5.3, field));
    for (i in 1 : n) {
      channels[local_field.1[(i - 1) % F + 1], (i - 1) %/% F + 1] += field[position[i]];
    }
  }

  int site = 1;
  int next_noise = 1;
  int next_map = 1;
  for (j in 1 : size(site_term.1)) {
    int U = site_term.2[j];
    int width = 2 * T + 2 + U;
    for (n in 1 : site_term.1[j]) {
      if (U > 0) {
        vector[width] inputs = append_row(append_row(channels[ : , site], [shape[j], 1]'),
                                          segment(site_noise, next_noise, U));
        vector[U] effect = to_matrix(segment(site_term.5, next_map, U * width), U, width) * inputs;
        total += -0.5 * dot_self(effect ./ segment(site_term.4, next_noise, U));
        for (u in 1 : U) {
          channels[site_term.3[j, u], site] += effect[u];
        }
      }
      site += 1;
      next_noise += U;
      next_map += U * width;
    }
  }

  for (cell in 1 : size(cells.2)) {
    location[cell] = dot_product(channels[1 : T, cells.2[cell]], cells.1[ : , cells.3[cell]]);
    log_scale[cell] = dot_product(channels[T + 1 : 2 * T, cells.2[cell]], cells.1[ : , cells.3[cell]]);
  }
  if (cells.4) {
    log_scale += location;
    location = exp(location) - cells.5 * exp(log_scale);
  }

  int next_value = 1;
  for (run in maxima.1) {
    for (cell in run[2] : run[2] + run[3] - 1) {
      total += gev_lpdf(maxima.2[next_value] | location[cell], log_scale[cell], shape[run[1]]);
      next_value += 1;
    }
  }
  for (r in 1 : size(maxima.3)) {
    int cell = maxima.3[r, 2];
    total += maxima.3[r, 3] * gev_log_chance(maxima.4[1, r], maxima.4[2, r], location[cell], log_scale[cell],
                                             shape[maxima.3[r, 1]]);
  }
  return total;
}
