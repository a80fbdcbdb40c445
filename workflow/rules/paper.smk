# The rest of the paper, the comparison with it, and the results that are committed. See docs/paper.md.

STUDY_FIGURES = ["proof-of-concept", "knots", "errors", "cross-correlation"]


rule plot_study:
    input:
        scores=rules.aggregate_simulation.output.scores,
        fits=rules.aggregate_simulation.output.fits,
    output:
        concept=reported_figure("proof-of-concept", "proof-of-concept", "Simulation"),
        knots=reported_figure("knots", "knots", "Simulation"),
        errors=reported_figure("errors", "errors", "Simulation"),
        correlation=reported_figure("cross-correlation", "cross-correlation", "Simulation"),
        pdf=expand(f"{FIGURES}/{{name}}.pdf", name=STUDY_FIGURES),
    log:
        f"{RESULTS}/logs/plot_study.log",
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=per_input_mb(500, 30),
        runtime=per_attempt(5),
    params:
        job=job("plot_study"),
        code=code("plot_study"),
        study=as_json(STUDY_SETTINGS),
    shell:
        "{params.job:q} --log {log:q} --study {params.study:q}"


rule plot_irma:
    input:
        stations=rules.read_records.output.stations,
        outline=optional_file(settings.application.products.outline),
    output:
        figure=reported_figure("irma", "irma", "Application"),
        pdf=f"{FIGURES}/irma.pdf",
    log:
        f"{RESULTS}/logs/plot_irma.log",
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=per_input_mb(500, 60),
        runtime=per_attempt(5),
    params:
        job=job("plot_irma"),
        code=code("plot_irma"),
        settings=as_json(settings.application.products),
    shell:
        "{params.job:q} --log {log:q} --settings {params.settings:q}"


rule resample_application:
    input:
        stations=rules.read_records.output.stations,
        fits=rules.aggregate_application.output.fits,
    output:
        resampled=f"{APPLICATION}/jobs/{{case}}/resampled.csv",
    log:
        f"{RESULTS}/logs/resample_application/{{case}}.log",
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=per_input_mb(700, 60),
        runtime=per_attempt(30),
    params:
        job=job("resample_application"),
        code=code("resample_application"),
        case=as_json(lambda w: plan.case(w.case)),
        holdout=settings.application.holdout,
    shell:
        "{params.job:q} --log {log:q} --case {params.case:q} --holdout {params.holdout:q}"


rule compare_with_paper:
    input:
        scores=rules.aggregate_simulation.output.scores,
        fits=rules.aggregate_simulation.output.fits,
        stations=rules.read_records.output.stations,
        station_scores=rules.aggregate_application.output.scores,
        station_fits=rules.aggregate_application.output.fits,
        resampled=expand(rules.resample_application.output.resampled, case=CASES),
        timings=lambda w: TIMINGS,
    output:
        comparison=reported_tables("comparison", "comparison", "Beside the paper"),
    log:
        f"{RESULTS}/logs/compare_with_paper.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=per_input_mb(500, 30),
        runtime=per_attempt(5),
    params:
        job=job("compare_with_paper"),
        code=code("compare_with_paper"),
        study=as_json(STUDY_SETTINGS),
        cases=as_json(plan.cases),
        terms=as_json(settings.application.terms),
    shell:
        "{params.job:q} --log {log:q} --study {params.study:q} --cases {params.cases:q} --terms {params.terms:q}"


rule paper:
    """Every table and figure of the paper, and the comparison with its numbers and claims."""
    input:
        simulation=rules.tabulate_simulation.output.tables,
        application=rules.tabulate_application.output.tables,
        comparison=rules.compare_with_paper.output.comparison,
        figures=[
            *expand(f"{FIGURES}/{{name}}.png", name=["stations", "irma", "surfaces", *STUDY_FIGURES]),
            *expand(rules.plot_levels.output.figure, name=CASE_NAMES),
        ],


rule reference:
    """Replace results/reference with this run. It is no output, lest Snakemake delete it or think it done."""
    input:
        **rules.paper.input,
        fits=rules.aggregate_simulation.output.fits,
        station_fits=rules.aggregate_application.output.fits,
        timings=lambda w: TIMINGS,
        coverage=lambda w: sorted(Path("results").absolute().glob("coverage*/tables/simulation/coverage.csv")),
    log:
        f"{RESULTS}/logs/reference.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=per_attempt(500),
        runtime=per_attempt(5),
    params:
        job=job("export_reference"),
        config=as_json(settings),
    shell:
        "{params.job:q} --log {log:q} --config {params.config:q}"
