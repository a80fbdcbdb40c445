// The asymmetric model of jlsgev.stan with the paper's terms, as one would first write it: a dense basis,
// no C++ and no whitening. It is the readable reference, and the benchmark's baseline.
// jlsgev.benchmark.plain writes the data.
functions {
  /** The GEV log density of many values, for a positive shape. */
  real gev_lpdf(vector x, vector location, vector log_scale, real shape) {
    vector[rows(x)] t = 1 + shape * (x - location) .* exp(-log_scale);
    if (min(t) <= 0) {
      return negative_infinity();
    }
    vector[rows(x)] y = log(t) / shape;
    return -sum(log_scale) - (1 + shape) * sum(y) - sum(exp(-y));
  }
}
data {
  int<lower=1> K; // basis functions
  int<lower=1, upper=2> P; // varying parameters: the location, then the log scale
  array[2] int<lower=1> S; // each variable's stations
  array[2] int<lower=1> N; // and maxima
  matrix[S[1], K] Phi1;
  matrix[S[2], K] Phi2;
  vector[N[1]] value1;
  vector[N[2]] value2;
  array[N[1]] int<lower=1, upper=S[1]> station1;
  array[N[2]] int<lower=1, upper=S[2]> station2;

  // Cov(d1) = L1 L1', Cov(d2) = L2 L2' and Cov(d1, d2) = rho L1 diag(D) L2'
  array[P] matrix[K, K] L1;
  array[P] matrix[K, K] L2;
  array[P] vector<lower=0, upper=1>[K] D;
  real<lower=0> prior_sd;
}
parameters {
  array[2] vector[2] level; // each variable's offsets of location and log scale
  vector<lower=0>[2] shape;
  vector<lower=0>[P] a11;
  vector[P] a21;
  vector<lower=0>[P] a22;
  vector<lower=-1, upper=1>[P] rho;
  array[P] vector[K] z1;
  array[P] vector[K] z2;
}
transformed parameters {
  array[2, P] vector[K] weight; // of the basis functions
  for (p in 1 : P) {
    vector[K] tie = rho[p] * D[p];
    vector[K] d1 = L1[p] * z1[p];
    vector[K] d2 = L2[p] * (tie .* z1[p] + sqrt(1 - square(tie)) .* z2[p]);
    weight[1, p] = a11[p] * d1;
    weight[2, p] = a21[p] * d1 + a22[p] * d2;
  }
}
model {
  array[2] vector[S[1]] surface1;
  array[2] vector[S[2]] surface2;
  for (p in 1 : 2) {
    surface1[p] = p <= P ? level[1, p] + Phi1 * weight[1, p] : rep_vector(level[1, p], S[1]);
    surface2[p] = p <= P ? level[2, p] + Phi2 * weight[2, p] : rep_vector(level[2, p], S[2]);
  }
  value1 ~ gev(surface1[1, station1], surface1[2, station1], shape[1]);
  value2 ~ gev(surface2[1, station2], surface2[2, station2], shape[2]);

  for (p in 1 : P) {
    z1[p] ~ std_normal();
    z2[p] ~ std_normal();
  }
  level[1] ~ normal(0, prior_sd);
  level[2] ~ normal(0, prior_sd);
  shape ~ normal(0, prior_sd);
  a11 ~ normal(0, prior_sd);
  a21 ~ normal(0, prior_sd);
  a22 ~ normal(0, prior_sd);
}
