# The application with all months pooled, as in the paper, but with a shape of either sign.

run: no-seasons

read:
  block: month

application:
  terms: { seasons: 0, covariates: [] }
  sampler: { target_acceptance: 0.95 } # pooled temperatures lie close to the end of their support
  cases:
    - { name: all, varying: location_scale, years: [1981, 2017] }
