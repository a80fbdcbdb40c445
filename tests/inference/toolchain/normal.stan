// A posterior known in closed form, to test the front end by itself.
data {
  int<lower=1> n;
  vector[n] centre;
  real<lower=0> rate;
}
parameters {
  vector[n] x;
  real<lower=0> waiting;
}
model {
  x ~ normal(centre, 2);
  waiting ~ exponential(rate);
}
