# snakemake --profile workflow/profiles/slurm --default-resources "slurm_account='ACCOUNT'" "slurm_partition='PARTITION'"
executor: slurm
jobs: 100
local-cores: 2
retries: 2 # each with twice the memory and run time
keep-going: true
rerun-incomplete: true
latency-wait: 60

# One submission generates, fits and scores a batch, so that its short jobs do not queue.
groups:
  simulate: batch
  build_basis: batch
  fit_simulation: batch
  score_simulation: batch
