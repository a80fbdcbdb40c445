# For a long run on one machine: snakemake --profile workflow/profiles/default
cores: all
keep-going: true
rerun-incomplete: true
