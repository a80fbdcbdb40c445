# The tables and figures that the `simulation` and `application` targets include. See docs/paper.md.

from jlsgev.paper.study import Study

FIGURES = f"{RESULTS}/figures"
CASE_NAMES = list(dict.fromkeys(case.name for case in settings.application.cases))
STUDY_SETTINGS = Study(
    scenarios=settings.scenario_rows.values(),
    models=settings.models,
    engine=settings.simulation.sampler.engine,
    seed=settings.seed,
    generator=settings.simulation.generator,
    terms=settings.simulation.terms,
)
# Used if it is there, but never asked for: the benchmark is slow, and needs the machine to itself.
TIMINGS = [path.absolute() for path in Path(RESULTS).glob("benchmark.csv")]


include: "reported.smk"


rule tabulate_simulation:
    input:
        scores=rules.aggregate_simulation.output.scores,
        intervals=rules.aggregate_simulation.output.intervals,
        fits=rules.aggregate_simulation.output.fits,
        timings=lambda w: TIMINGS,
    output:
        tables=reported_tables("tables/simulation", "tables-simulation", "Simulation"),
    log:
        f"{RESULTS}/logs/tabulate_simulation.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=per_input_mb(500, 30),
        runtime=per_attempt(5),
    params:
        job=job("tabulate_simulation"),
        code=code("tabulate_simulation"),
        study=as_json(STUDY_SETTINGS),
    shell:
        "{params.job:q} --log {log:q} --study {params.study:q}"


rule plot_surfaces:
    input:
        fits=rules.aggregate_simulation.output.fits,
    output:
        figure=reported_figure("surfaces", "surfaces", "Simulation"),
        pdf=f"{FIGURES}/surfaces.pdf",
    log:
        f"{RESULTS}/logs/plot_surfaces.log",
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=per_attempt(500),
        runtime=per_attempt(5),
    params:
        job=job("plot_surfaces"),
        code=code("plot_surfaces"),
        study=as_json(STUDY_SETTINGS),
    shell:
        "{params.job:q} --log {log:q} --study {params.study:q}"


rule tabulate_application:
    input:
        stations=rules.read_records.output.stations,
        scores=rules.aggregate_application.output.scores,
        fits=rules.aggregate_application.output.fits,
    output:
        tables=reported_tables("tables/application", "tables-application", "Application"),
    log:
        f"{RESULTS}/logs/tabulate_application.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=per_input_mb(500, 30),
        runtime=per_attempt(5),
    params:
        job=job("tabulate_application"),
        code=code("tabulate_application"),
        cases=as_json(plan.cases),
        terms=as_json(settings.application.terms),
    shell:
        "{params.job:q} --log {log:q} --cases {params.cases:q} --terms {params.terms:q}"


rule plot_stations:
    input:
        stations=rules.read_records.output.stations,
        outline=optional_file(settings.application.products.outline),
    output:
        figure=reported_figure("stations", "stations", "Application"),
        pdf=f"{FIGURES}/stations.pdf",
    log:
        f"{RESULTS}/logs/plot_stations.log",
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=per_input_mb(500, 60),
        runtime=per_attempt(5),
    params:
        job=job("plot_stations"),
        code=code("plot_stations"),
        settings=as_json(settings.application.products),
    shell:
        "{params.job:q} --log {log:q} --settings {params.settings:q}"


rule plot_levels:
    input:
        stations=rules.read_records.output.stations,
        fits=rules.aggregate_application.output.fits,
        outline=optional_file(settings.application.products.outline),
        covariate_grid=optional_file(settings.application.products.covariate_grid),
    output:
        figure=reported_figure("levels-{name}", "levels", "Application"),
        pdf=f"{FIGURES}/levels-{{name}}.pdf",
    log:
        f"{RESULTS}/logs/plot_levels/{{name}}.log",
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=per_input_mb(700, 60),
        runtime=per_attempt(5),
    params:
        job=job("plot_levels"),
        code=code("plot_levels"),
        cases=as_json(lambda w: [case for case in plan.cases if case.name == w.name]),
        settings=as_json(settings.application.products),
    shell:
        "{params.job:q} --log {log:q} --cases {params.cases:q} --settings {params.settings:q}"


SIMULATION_TABLES = [
    rules.tabulate_simulation.output.tables,
    *([rules.plot_surfaces.output.figure] if 20 in settings.scenario_rows else []),
]
APPLICATION_TABLES = [
    rules.tabulate_application.output.tables,
    rules.plot_stations.output.figure,
    *expand(rules.plot_levels.output.figure, name=CASE_NAMES),
]
