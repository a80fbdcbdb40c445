# The defaults. README.md in this folder describes these keys and the rest.

run: default
engine: nuts
seed: 1
replicates: 1
scenarios: [] # all of scenarios.tsv
models: [asymmetric, symmetric, independent]
stations: null # a small synthetic network

simulation:
  preset: paper
  batch_size: 5
  sampler: { chains: 2, warmup: 50, laplace_draws: 256 }
  generator:
    # Stated in the paper
    training_sites: 5000
    held_out_sites: 5000
    years: 10
    side: 5
    range: 1
    sill: 1
    # Not stated there, and assumed here: see docs/simulation.md
    smoothness: 2
    shape: 0.5
    location: 0
    scale: 1
    log_scale_sill: 1
    correlation: -0.995
    delay: [0.5, 0.5]
    location_gain: 2
    log_scale_gain: 1
    storm_share: 0
    storm_range: 1

application:
  preset: real_data
  holdout: 0.2
  sampler: { chains: 2, warmup: 60, laplace_draws: 1000 }
  cases:
    - { name: all, varying: location_scale }
