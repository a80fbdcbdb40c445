/**
 * The GEV log density, exact through a shape of zero, and minus infinity outside the support.
 * A positive shape is heavy-tailed.
 */
real gev_lpdf(real x, real location, real log_scale, real shape) {
  real z = (x - location) * exp(-log_scale);
  real product = shape * z;
  real y; // the Gumbel variate, log(1 + shape z) / shape
  if (product <= -1) {
    return negative_infinity();
  }
  if (abs(product) < 1e-4) {
    y = z * (1 - product * (1.0 / 2 - product * (1.0 / 3 - product / 4)));
  } else {
    y = log1p(product) / shape;
  }
  return -log_scale - (1 + shape) * y - exp(-y);
}
