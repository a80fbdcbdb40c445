CASES = [case.folder for case in settings.application.cases]
SAMPLER = settings.application.sampler.of(settings.application.sampler.engine)
case_needs = ApplicationNeeds(SAMPLER)


rule fit_application:
    input:
        stations=rules.read_records.output.stations,
        executable=lambda w: executables(SAMPLER.engine, w.model),
    output:
        fit=f"{APPLICATION}/jobs/{{case}}/{{model}}.json",
    log:
        f"{RESULTS}/logs/fit_application/{{case}}-{{model}}.log",
    priority: 5
    conda:
        "../../envs/environment.yaml"
    threads: SAMPLER.chains
    resources:
        mem_mb=case_needs.memory(),
        runtime=case_needs.fit_runtime(),
    params:
        job=job("fit_application"),
        code=code("fit_application", FITTING),
        case=as_json(lambda w: plan.case(w.case)),
        task=as_json(lambda w: plan.application_task(w.case, w.model)),
        holdout=settings.application.holdout,
        root=lambda w, output: APPLICATION,
    shell:
        "{params.job:q} --log {log:q} --case {params.case:q} --holdout {params.holdout:q}"
        " --task {params.task:q} --root {params.root:q}"


rule score_application:
    input:
        stations=rules.read_records.output.stations,
        fits=expand(rules.fit_application.output.fit, model=settings.models, allow_missing=True),
    output:
        scores=f"{APPLICATION}/jobs/{{case}}/scores.json",
    log:
        f"{RESULTS}/logs/score_application/{{case}}.log",
    priority: 5
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=case_needs.memory(),
        runtime=case_needs.runtime(5, 5 * len(settings.models)),
    params:
        job=job("score_application"),
        code=code("score_application"),
        scoring=lambda w: scoring_digest(),
        case=as_json(lambda w: plan.case(w.case)),
        holdout=settings.application.holdout,
        root=lambda w, output: APPLICATION,
    shell:
        "{params.job:q} --log {log:q} --case {params.case:q} --holdout {params.holdout:q}"
        " --code {params.scoring:q} --root {params.root:q}"


rule aggregate_application:
    input:
        cases=expand(rules.score_application.output.scores, case=CASES),
        stations=rules.read_records.output.stations,
    output:
        scores=report(f"{APPLICATION}/scores.csv", "../report/application-scores.rst", category="Application"),
        fits=report(f"{APPLICATION}/fits.csv", "../report/fits.rst", category="Application"),
    log:
        f"{RESULTS}/logs/aggregate_application.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=per_input_mb(300, 30),
        runtime=per_attempt(5),
    params:
        job=job("aggregate_application"),
        code=code("aggregate_application"),
    shell:
        "{params.job:q} --log {log:q}"


rule write_products:
    input:
        stations=rules.read_records.output.stations,
        fit=rules.fit_application.output.fit,
        outline=optional_file(settings.application.products.outline),
        covariate_grid=optional_file(settings.application.products.covariate_grid),
    output:
        folder=report(
            directory(f"{APPLICATION}/{{case}}/{{model}}"),
            "../report/products.rst",
            category="Application",
            subcategory="{case}",
            patterns=["{name}.html", "{name}.csv", "{name}.txt", "maps/{name}.png"],
            labels={"model": "{model}", "file": "{name}"},
        ),
    log:
        f"{RESULTS}/logs/write_products/{{case}}-{{model}}.log",
    priority: 5
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=case_needs.memory(),
        runtime=case_needs.runtime(25, 60),
    params:
        job=job("write_products"),
        code=code("write_products"),
        case=as_json(lambda w: plan.case(w.case)),
        holdout=settings.application.holdout,
        products=as_json(settings.application.products),
        read=as_json(settings.read),
        root=lambda w, output: APPLICATION,
    shell:
        "{params.job:q} --log {log:q} --case {params.case:q} --holdout {params.holdout:q}"
        " --products {params.products:q} --read {params.read:q} --root {params.root:q}"
