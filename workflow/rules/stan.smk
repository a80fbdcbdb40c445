rule compile_stan:
    """Local, because the first build downloads the toolchain. Later ones copy from the user's cache."""
    output:
        executable=f"{RESULTS}/stan/{{program}}",
    log:
        f"{RESULTS}/logs/compile_stan/{{program}}.log",
    priority: 10
    localrule: True
    conda:
        "../../envs/environment.yaml"
    threads: 2
    resources:
        mem_mb=per_attempt(4500),
        runtime=per_attempt(15),
    params:
        job=job("compile_stan"),
        code=lambda wildcards: stan_digest(wildcards.program),
    shell:
        "{params.job:q} --log {log:q}"
