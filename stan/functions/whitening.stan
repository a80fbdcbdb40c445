/** A positive number: x itself well above `softness`, and exponentially small well below. */
real soft_positive_jacobian(real x, real softness) {
  jacobian += log_inv_logit(x / softness);
  return softness * log1p_exp(x / softness);
}

/**
 * Map standard normal noise to the Laplace posterior of coefficients whose prior is N(prior_mean, prior_sd).
 *
 * Its precision is taken as (D + A) D^-1 (D + A)', with A = `coupling` strictly lower triangular and
 * D = diag(information + prior_sd^-2). That is exact at the hyperparameters' mode and follows the prior
 * elsewhere, with no factorisation. The map is only a change of variables: the posterior stays exact.
 */
vector whiten_jacobian(vector noise, vector prior_mean, vector prior_sd, data vector mode,
                       data vector slope, data vector information, data matrix coupling) {
  vector[rows(noise)] precision = inv_square(prior_sd);
  vector[rows(noise)] diagonal = information + precision;
  vector[rows(noise)] half_solved = solve_triangle(coupling, diagonal, slope + (prior_mean - mode) .* precision, 0);
  jacobian += -0.5 * sum(log(diagonal));
  return mode + solve_triangle(coupling, diagonal, diagonal .* half_solved + sqrt(diagonal) .* noise, 1);
}
