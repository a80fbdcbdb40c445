# How often do 95% intervals hold the true 10-year level, with the terms that real data get by default?
# For shared storms add: --config run=coverage-storms "simulation={generator: {storm_share: 0.5}}"

run: coverage
engine: laplace
replicates: 20
scenarios: [19, 20]
models: [asymmetric]

simulation:
  preset: real_data
