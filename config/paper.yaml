# The study and the application as published. With `stations: noaa` this downloads some 11,000 stations.

run: paper
engine: laplace
replicates: 100
stations: noaa

simulation:
  preset: paper
  nuts_replicates: 3
  batch_size: 50
  sampler: { draws: 500, warmup: 100, extend: true }

noaa:
  states: [AL, FL, GA, MS, NC, SC, TN]
  elements: [PRCP, TAVG]

read:
  variables: [PRCP, TAVG]

application:
  preset: paper
  sampler: { engine: nuts, draws: 500, extend: true }
  cases:
    - { name: all, varying: location }
    - { name: all, varying: location_scale }
    # The paper does not say which parameters vary in its summer analysis.
    - { name: summer_2010_2024, varying: location_scale, months: [6, 7, 8], years: [2010, 2024] }
