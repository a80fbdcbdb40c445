// The Joint Latent Spatial GEV model for one or two standardised variables: a lead and a follower.
// Each varying GEV parameter has a field of basis coefficients for each variable:
//
//   lead:      a11 d1            d1 = L1 z1
//   follower:  a21 d1 + a22 d2   d2 = L2 (rho D z1 + sqrt(1 - rho^2 D^2) z2)
//
// The program holds the fields as multiples of L1 and of L2, which are part of the loading.
// jlsgev.inference.nuts.stan_data writes the data.
functions {
  // Both are in likelihood.hpp.
  real fast_log_likelihood(
      vector coefficients, vector shape, vector site_noise,
      data vector loading_w, data array[] int loading_v, data array[] int loading_u,
      data matrix design_w, data array[] int design_v, data array[] int design_u, data array[] int tile_site,
      data array[] int sites, data array[] int effects, data array[,] int effect_channel,
      data matrix effect_sd, data vector effect_map,
      data matrix time_design, data array[] int cell_site, data array[] int cell_time,
      data array[,] int runs, data vector value);
  // (diag(diagonal) + coupling) \ right, or the same with the transposed matrix.
  vector solve_triangle(data matrix coupling, vector diagonal, vector right, int transposed);

  #include functions/gev.stan
  #include functions/likelihood.stan
  #include functions/whitening.stan
}
data {
  int<lower=0, upper=1> use_reference; // the likelihood in pure Stan

  // The model
  int<lower=1, upper=4> terms; // 1: lead alone, 2: independent, 3: symmetric, 4: asymmetric
  int<lower=1, upper=2> J; // variables
  int<lower=1, upper=2> P; // varying parameters
  int<lower=1> K; // basis functions
  int<lower=1> N1; // the lead's coefficients
  int<lower=0> N2; // the follower's, which come after them
  array[J, P, K] int<lower=1, upper=N1 + N2> field;
  array[J] int<lower=1, upper=N1 + N2> shape_entry;
  int<lower=0, upper=1> positive_shape;
  real<lower=0> prior_sd;
  vector<lower=0>[N1 + N2] fixed_sd; // prior sds of the coefficients outside the fields
  array[terms > 2 ? P : 0] matrix[K, K] same; // L2^-1 L1
  array[terms > 3 ? P : 0] vector<lower=0, upper=1>[K] D;

  // From coefficients to stations, by two sparse matrices. The loading gives the weight of each design column
  // in each of the 2 T channels: the location's multiples of the time columns, then the log scale's.
  int<lower=1> T;
  int<lower=1> C;
  array[J] int<lower=1> sites;
  array[2 * T * C + 1] int loading_u;
  vector[loading_u[2 * T * C + 1] - 1] loading_w;
  array[rows(loading_w)] int<lower=1, upper=N1 + N2> loading_v;
  // A row of the design is a tile of 16 neighbouring stations, which share most of their columns.
  int<lower=1> tiles;
  array[16 * tiles] int<lower=1, upper=16 * tiles> tile_site; // beyond sum(sites) for padding
  array[tiles + 1] int design_u;
  matrix[16, design_u[tiles + 1] - 1] design_w;
  array[cols(design_w)] int<lower=1, upper=C> design_v;

  // The site term. A station's effects are its matrix in effect_map times (channels, shape, 1, noise),
  // which whitens them.
  array[J] int<lower=0, upper=2 * T> effects; // at each station
  array[J, 2 * T] int<lower=1, upper=2 * T> effect_channel;
  matrix<lower=0>[2 * T, J] effect_sd;
  int<lower=0> map_size;
  vector[map_size] effect_map;

  // The maxima. Those of one cell, a station and a time, share their distribution. A run holds one value
  // from each of some consecutive cells, so that it can be computed with vector instructions.
  int<lower=1> times;
  matrix[T, times] time_design;
  int<lower=1> cells;
  array[cells] int<lower=1, upper=sum(sites)> cell_site;
  array[cells] int<lower=1, upper=times> cell_time;
  int<lower=1> run_count;
  array[run_count, 3] int<lower=1, upper=max(J, cells)> runs; // variable, first cell, length
  vector[sum(runs[ : , 3])] value;

  // The Laplace approximation, which only sets the sampler's coordinates
  vector[N1 + N2] mode;
  vector[N1 + N2] slope; // of the likelihood
  vector<lower=0>[N1 + N2] information;
  matrix[N1, N1] lead_coupling;
  matrix[N2, N2] follower_coupling;
  vector<lower=0>[J] shape_knee;
  vector[P * terms] hyper_mode;
  matrix[P * terms, P * terms] hyper_root;
  matrix<lower=0>[P, J] sd_knee;
  vector[P] tied_mode;
  vector<lower=0>[P] tied_width;
  vector[P] ridge; // a21 + ridge * a22 rho is what the data pin down
}
transformed data {
  int site_unknowns = 0;
  for (j in 1 : J) {
    site_unknowns += sites[j] * effects[j];
  }
}
parameters {
  vector[P * terms] hyper_noise;
  vector[N1 + N2] noise;
  vector[site_unknowns] site_noise;
}
transformed parameters {
  vector[P] a11;
  vector[P] a21 = zeros_vector(P);
  vector[P] tied = zeros_vector(P); // a22 rho
  vector[P] own = zeros_vector(P); // a22 sqrt(1 - rho^2)
  vector[N1 + N2] coefficients;
  real log_prior = 0;
  {
    matrix[P, terms] hyper = to_matrix(hyper_mode + hyper_root * hyper_noise, P, terms);
    vector[N1 + N2] centre = zeros_vector(N1 + N2);
    vector[N1 + N2] spread = fixed_sd;

    for (p in 1 : P) {
      a11[p] = soft_positive_jacobian(hyper[p, 1], sd_knee[p, 1]);
      spread[field[1, p]] = rep_vector(a11[p], K);
      if (terms > 1) {
        own[p] = soft_positive_jacobian(hyper[p, 2], sd_knee[p, 2]);
      }
      if (terms > 3) {
        // Without a delay only the prior speaks of a22 rho, and sinh tames its Cauchy tails.
        tied[p] = tied_mode[p] + tied_width[p] * sinh(hyper[p, 4]);
        jacobian += log(cosh(hyper[p, 4]));
        log_prior += log(own[p]) - log(square(own[p]) + square(tied[p])); // rho is uniform
      }
      if (terms > 2) {
        a21[p] = hyper[p, 3] - ridge[p] * tied[p];
      }
    }
    log_prior += -0.5 * (dot_self(a11) + dot_self(a21) + dot_self(tied) + dot_self(own)) / square(prior_sd);

    coefficients[ : N1] = whiten_jacobian(noise[ : N1], centre[ : N1], spread[ : N1], mode[ : N1],
                                          slope[ : N1], information[ : N1], lead_coupling);
    if (J == 2) {
      for (p in 1 : P) {
        vector[K] z1 = coefficients[field[1, p]] / a11[p];
        if (terms == 4) {
          centre[field[2, p]] = a21[p] * (same[p] * z1) + tied[p] * (D[p] .* z1);
          spread[field[2, p]] = sqrt(square(own[p]) + square(tied[p]) * (1 - square(D[p])));
        } else {
          if (terms == 3) {
            centre[field[2, p]] = a21[p] * (same[p] * z1);
          }
          spread[field[2, p]] = rep_vector(own[p], K);
        }
      }
      coefficients[N1 + 1 : ] = whiten_jacobian(noise[N1 + 1 : ], centre[N1 + 1 : ], spread[N1 + 1 : ],
                                                mode[N1 + 1 : ], slope[N1 + 1 : ], information[N1 + 1 : ],
                                                follower_coupling);
    }
    if (positive_shape) {
      for (j in 1 : J) {
        coefficients[shape_entry[j]] = soft_positive_jacobian(coefficients[shape_entry[j]], shape_knee[j]);
      }
    }
    log_prior += normal_lpdf(coefficients | centre, spread);
  }
}
model {
  target += log_prior;
  if (use_reference) {
    target += reference_log_likelihood(coefficients, coefficients[shape_entry], site_noise,
        loading_w, loading_v, loading_u, design_w, design_v, design_u, tile_site, sites, effects,
        effect_channel, effect_sd, effect_map, time_design, cell_site, cell_time, runs, value);
  } else {
    target += fast_log_likelihood(coefficients, coefficients[shape_entry], site_noise,
        loading_w, loading_v, loading_u, design_w, design_v, design_u, tile_site, sites, effects,
        effect_channel, effect_sd, effect_map, time_design, cell_site, cell_time, runs, value);
  }
}
