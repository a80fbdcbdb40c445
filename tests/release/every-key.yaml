# Every configuration key of version 0.1.0, most with a value other than the default.
run: every-key
engine: laplace
seed: 3
replicates: 2
scenarios: [1, 2]
models: [asymmetric, symmetric, independent]
stations: noaa
simulation:
  preset: real_data
  nuts_replicates: 1
  batch_size: 2
  scenario_table: scenarios.tsv
  terms: &terms
    shape: positive
    basis: eigen
    levels: 2
    ring: true
    seasons: 1
    seasons_vary: false
    covariates: []
    trend: true
    site_term: false
    shared_storms: false
    prior_sd: 5
  sampler: &sampler { engine: laplace, chains: 3, draws: 50, warmup: 30, target_acceptance: 0.9, laplace_draws: 40 }
  generator:
    training_sites: 500
    held_out_sites: 50
    years: 12
    side: 4
    range: 1.5
    sill: 2
    smoothness: 3
    shape: 0.2
    location: 1
    scale: 2
    log_scale_sill: 0.5
    correlation: 0.8
    delay: [0.2, -0.1]
    location_gain: 1.5
    log_scale_gain: 0.5
    storm_share: 0.3
    storm_range: 2
application:
  preset: paper
  holdout: 0.25
  terms: *terms
  sampler: *sampler
  cases:
    - { name: summer, varying: location, months: [6, 7, 8], years: [1991, 2010] }
  products: { periods: [5, 50], year: 2000, outline: outline.geojson, covariate_grid: grid.csv, grid_cells: 20 }
read:
  variables: [PRCP, TMIN]
  minima: [TMIN]
  states: [GA]
  years: [1981, 2017]
  months: [5, 6, 7, 8]
  block: month
  min_days: 20
  units: metric
  station_table: places.csv
  covariates: [elevation]
  crs: EPSG:32617
  day_first: true
  decimal: comma
  encoding: cp1251
noaa:
  states: [GA]
  bbox: [-85, 31, -82, 34]
  network: hcn
  elements: [PRCP, TMIN]
  years: [1981, 2017]
  base_url: https://mirror.invalid/daily/
  station_path: all/{id}.dly
  cache: downloads
  refresh: true
  connections: 2
  retries: 1
  max_missing: 0.1
benchmark:
  skip: [mgcv, four-levels, location/plain_stan]
  observed_one_in: 25
  plain_seconds: 20
  full_gp_sites: [25]
  network: inventory.txt
  network_values: 10000
  network_seconds: 20
  sampler: { engine: nuts, chains: 1, draws: 50, warmup: 30, target_acceptance: 0.9 }
