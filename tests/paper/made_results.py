"""Made-up results in the workflow's layout."""

from itertools import product

import numpy as np
import pandas as pd

from jlsgev.core.settings import PAPER_TERMS, TermSettings
from jlsgev.paper import names
from jlsgev.paper.results import Results
from jlsgev.paper.study import Study
from jlsgev.records.cases import Case
from jlsgev.records.data import StationData, save_stations
from jlsgev.simulation.settings import GeneratorSettings, read_scenarios
from jlsgev.workflow.tables import OBSERVATION_METRICS

MODELS = ("asymmetric", "symmetric", "independent")
TERMS = TermSettings(**PAPER_TERMS)
CASES = (Case(varying="location"), Case(), Case(name="summer_2010_2024", months=(6, 7, 8)))


def make_study(scenarios=range(1, 21), models=MODELS, **generator):
    table = read_scenarios()
    return Study(
        scenarios=[table[number] for number in scenarios],
        models=models,
        engine="laplace",
        seed=1,
        generator=GeneratorSettings(**generator),
        terms=TERMS,
    )


def write_study(folder, study, replicates=3, level=None, noise=0.01, nuts=0, failed=(), unconverged=()):
    """Scores scatter around `level(scenario, model, process, metric)`; nuts has 1.25 times laplace's.

    `failed` and `unconverged` list (scenario, replicate, model).
    """
    rng, fits, scores = np.random.default_rng(1), [], []
    metrics = [*names.METRICS, "coverage_rl10", "width_rl10"]
    for scenario, replicate, model in product(study.scenarios, range(1, replicates + 1), study.models):
        key = (scenario.scenario, replicate, model)
        values = {
            cell: (level(scenario, model, *cell) if level else 1) * rng.normal(1, noise)
            for cell in product("12", metrics)
        }
        for engine, factor in [("laplace", 1), ("nuts", 1.25)][: 1 + (replicate <= nuts)]:
            factor = np.nan if key in failed else factor
            converged = key not in (*failed, *unconverged)
            fits.append((*key, engine, converged, 2.0 * factor, "no mode" * (key in failed), ""))
            scores += [(*key, engine, *cell, factor * value) for cell, value in values.items()]
    labels = ["scenario", "replicate", "model", "engine"]
    folder.mkdir(exist_ok=True, parents=True)
    paths = {name: folder / f"{name}.csv" for name in ("scores", "intervals", "fits")}
    pd.DataFrame(fits, columns=[*labels, "converged", "cpu_seconds", "failure", "posterior"]).to_csv(
        paths["fits"], index=False
    )
    frame = pd.DataFrame(scores, columns=[*labels, "process", "metric", "value"])
    is_score = frame["metric"].isin(list(names.METRICS))
    frame[is_score].to_csv(paths["scores"], index=False)
    frame[~is_score].to_csv(paths["intervals"], index=False)
    return paths


def make_results(folder, study, **options):
    paths = write_study(folder, study, **options)
    return Results.read(study, paths["fits"], paths["scores"], paths["intervals"])


def make_stations(prefix="USC00", units=None, count=15, years=range(2012, 2018)):
    rng, units = np.random.default_rng(2), units or {"PRCP": "mm", "TMAX": "°C"}
    ids = [f"{prefix}{number:06d}" for number in range(count)]
    places = {"lon": rng.uniform(-87, -82, count), "lat": rng.uniform(31.5, 35, count)}
    stations = pd.DataFrame(
        {"name": "", "state": "", "origin": ""} | places | dict.fromkeys(["x", "y", "elevation"], np.nan), ids
    )
    blocks = pd.DataFrame(
        product(ids, units, years, range(1, 13)), columns=["station", "variable", "year", "month"]
    )
    blocks["station"], blocks["variable"] = (
        pd.Categorical(blocks["station"], ids),
        pd.Categorical(blocks["variable"], list(units)),
    )
    return StationData(stations, blocks.assign(value=rng.gumbel(30, 4, len(blocks)), days=30), units)


def write_application(
    folder, data, level=None, variables=("precipitation", "temperature"), failed=(), unconverged=()
):
    """Scores of `level(case, model, metric)`, with left-out scores that scatter a little around them."""
    rng, fits, scores, resampled = np.random.default_rng(3), [], [], []
    for case, model in product(CASES, MODELS):
        key = (case.name, case.varying, model)
        fits.append(
            (
                *key,
                "nuts",
                data.synthetic,
                model not in (*failed, *unconverged),
                1.0,
                "no mode" * (model in failed),
                "",
            )
        )
        for variable, metric in product(variables, OBSERVATION_METRICS):
            value = np.nan if model in failed else level(case, model, metric) if level else 10.0
            scores.append((*key, variable, metric, value))
            for left_out in product(("station", "year"), range(10)) if model not in failed else ():
                resampled.append((*key, variable, metric, *left_out, value + rng.normal(0, 1e-4)))
    folder.mkdir(exist_ok=True, parents=True)
    paths = {name: folder / f"{name}.csv" for name in ("fits", "scores", "resampled")}
    for name, rows, columns in (
        ("fits", fits, ["engine", "synthetic", "converged", "cpu_seconds", "failure", "posterior"]),
        ("scores", scores, ["variable", "metric", "value"]),
        ("resampled", resampled, ["variable", "metric", "unit", "group", "value"]),
    ):
        pd.DataFrame(rows, columns=["months", "varying", "model", *columns]).to_csv(paths[name], index=False)
    save_stations(data, folder / "stations.parquet")
    return paths | {"stations": folder / "stations.parquet"}


def write_benchmark(path):
    path.write_text(
        "case,method,cpu_seconds,peak_mb,min_ess,rmse,note\n"
        "scenario-19,laplace,1,1,1,1,\n"
        "scenario-19,full_gp,1234567,,,,extrapolated from 50 & 100 sites\n"
        "sites-50,full_gp,9,1,1,1,\n"
    )
    return path
