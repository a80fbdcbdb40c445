# The 165 long-record stations of the paper's seven states: a first run on real data.
# They have next to no TAVG, so TMAX stands in. Name this file after paper.yaml to fit the paper's cases to them.

stations: noaa

noaa:
  states: [AL, FL, GA, MS, NC, SC, TN]
  network: hcn
  elements: [PRCP, TMAX]

read:
  variables: [PRCP, TMAX]
