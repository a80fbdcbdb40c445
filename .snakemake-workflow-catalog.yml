# How the Snakemake workflow catalog shows this workflow.
usage:
  mandatory-flags:
    desc: The Snakefile imports the jlsgev package, so install it beside Snakemake first; see docs/install.md.
  software-stack-deployment:
    conda: true
    singularity: false
    singularity+conda: false
  report: true
