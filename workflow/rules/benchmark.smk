import shutil

from jlsgev.benchmark.settings import R_SCRIPT, method_programs
from jlsgev.benchmark.task import Task


rule run_benchmark:
    """One method on one case, in a process of its own."""
    input:
        executable=lambda w: [f"{RESULTS}/stan/{program}" for program in method_programs(w.method)],
        inventory=lambda w: optional_file("network" in w.name and settings.benchmark.inventory()),
    output:
        row=f"{RESULTS}/benchmark/{{name}}/{{method}}.json",
    log:
        f"{RESULTS}/logs/run_benchmark/{{name}}-{{method}}.log",
    conda:
        "../../envs/environment.yaml"
    threads: lambda wildcards: 2 if (wildcards.name, wildcards.method) == ("network", "nuts") else 1
    resources:
        mem_mb=per_attempt(lambda w: {"network-defaults": 4000, "network-x10": 6000}.get(w.name, 2000)),
        runtime=per_attempt(
            30 + max(settings.benchmark.plain_seconds, settings.benchmark.network_seconds) / 30
        ),
    params:
        job=job("run_benchmark"),
        code=code("run_benchmark"),
        task=as_json(
            lambda w: Task.of(
                w.name, w.method, settings.seed, settings.simulation.generator, settings.benchmark
            )
        ),
        r_script=lambda w: w.method == "mgcv" and shutil.which("Rscript") and R_SCRIPT.read_text(),
    shell:
        "{params.job:q} --log {log:q} --task {params.task:q}"


rule aggregate_benchmark:
    input:
        rows=[rules.run_benchmark.output.row.format(name=c, method=m) for c, m in settings.benchmark.jobs()],
    output:
        table=report(f"{RESULTS}/benchmark.csv", "../report/benchmark.rst", category="Benchmark"),
    log:
        f"{RESULTS}/logs/aggregate_benchmark.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=per_attempt(300),
        runtime=per_attempt(5),
    params:
        job=job("aggregate_benchmark"),
        code=code("aggregate_benchmark"),
    shell:
        "{params.job:q} --log {log:q}"


rule benchmark:
    """Time the engines and their baselines. See docs/performance.md."""
    input:
        rules.aggregate_benchmark.output,
