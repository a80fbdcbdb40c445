# A job handles one batch of data sets. Later stages have priority, so that the temporary data of
# one batch are deleted before the next is generated.

STUDY = f"{RESULTS}/simulation"
BATCH = f"{STUDY}/batches/{{batch}}"
study_needs = StudyNeeds(settings)


rule simulate:
    output:
        training=temp(directory(f"{BATCH}-training")),
        held_out=temp(directory(f"{BATCH}-held-out")),
    log:
        f"{RESULTS}/logs/simulate/{{batch}}.log",
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=study_needs.memory(50),
        runtime=study_needs.runtime(0.2),
    params:
        job=job("simulate"),
        code=code("simulate"),
        batch=as_json(lambda w: plan.batch(w.batch)),
        generator=as_json(settings.simulation.generator),
        seed=settings.seed,
    shell:
        "{params.job:q} --log {log:q} --batch {params.batch:q}"
        " --generator {params.generator:q} --seed {params.seed:q}"


rule build_basis:
    input:
        training=rules.simulate.output.training,
    output:
        bases=temp(directory(f"{BATCH}-bases")),
    log:
        f"{RESULTS}/logs/build_basis/{{batch}}.log",
    priority: 1
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=study_needs.memory(50),
        runtime=study_needs.runtime(0.2),
    params:
        job=job("build_basis"),
        code=code("build_basis"),
        batch=as_json(lambda w: plan.batch(w.batch)),
        terms=as_json(plan.basis_terms()),
    shell:
        "{params.job:q} --log {log:q} --batch {params.batch:q} --terms {params.terms:q}"


rule fit_simulation:
    """One thread, for the study has more fits than a machine has cores. With more, chains run in parallel."""
    input:
        training=rules.simulate.output.training,
        bases=rules.build_basis.output.bases,
        executable=lambda w: executables(w.engine, w.model),
    output:
        fits=f"{BATCH}-{{engine}}-{{model}}.json",
    log:
        f"{RESULTS}/logs/fit_simulation/{{batch}}-{{engine}}-{{model}}.log",
    priority: 2
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=study_needs.posterior_memory(),
        runtime=study_needs.fit_runtime(),
    params:
        job=job("fit_simulation"),
        code=code("fit_simulation", FITTING),
        batch=as_json(lambda w: plan.batch(w.batch, w.engine)),
        task=as_json(lambda w: plan.simulation_task(w.model, w.engine)),
        root=lambda w, output: STUDY,
    shell:
        "{params.job:q} --log {log:q} --batch {params.batch:q} --task {params.task:q} --root {params.root:q}"


rule score_simulation:
    input:
        fits=expand(rules.fit_simulation.output.fits, model=settings.models, allow_missing=True),
        held_out=rules.simulate.output.held_out,
    output:
        scores=f"{BATCH}-{{engine}}-scores.json",
    log:
        f"{RESULTS}/logs/score_simulation/{{batch}}-{{engine}}.log",
    priority: 3
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=study_needs.posterior_memory(),
        runtime=study_needs.runtime(len(settings.models)),
    params:
        job=job("score_simulation"),
        code=code("score_simulation"),
        scoring=lambda w: scoring_digest(),
        root=lambda w, output: STUDY,
    shell:
        "{params.job:q} --log {log:q} --code {params.scoring:q} --root {params.root:q}"


rule aggregate_simulation:
    input:
        batches=[rules.score_simulation.output.scores.format(**batch) for batch in plan.batches()],
        fitted=[
            rules.fit_simulation.output.fits.format(**batch, model=model)
            for batch in plan.batches()
            for model in settings.models
        ],
    output:
        scores=report(f"{STUDY}/scores.csv", "../report/simulation-scores.rst", category="Simulation"),
        intervals=report(f"{STUDY}/intervals.csv", "../report/intervals.rst", category="Simulation"),
        fits=report(f"{STUDY}/fits.csv", "../report/fits.rst", category="Simulation"),
    log:
        f"{RESULTS}/logs/aggregate_simulation.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=per_input_mb(200, 20),
        runtime=per_attempt(5),
    params:
        job=job("aggregate_simulation"),
        code=code("aggregate_simulation"),
    shell:
        "{params.job:q} --log {log:q}"
