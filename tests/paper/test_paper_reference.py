import json
import os
from datetime import datetime
from pathlib import Path

import pytest
from made_results import make_study, write_benchmark, write_study

from jlsgev.core.errors import InputError
from jlsgev.paper.provenance import wall_seconds
from jlsgev.paper.reference import REFERENCE, export_reference


def put(path, text="x"):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


@pytest.fixture
def arguments(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = Path("results/a")
    fits = write_study(run, make_study([1]), failed=[(1, 1, "symmetric")])["fits"]
    put(REFERENCE / "earlier.csv")
    for name in ("simulation/design.tex", "simulation/all.html", "comparison/headline.md"):
        put(run / name)
    return {
        "config": {
            "run": "a",
            "stations": [str(tmp_path / "gauges")],
            "read": {"station_table": "../me/t.csv"},
        },
        "simulation": put(run / "simulation/summary.csv", "simulated").parent,
        "application": put(run / "application/summary.csv", "observed").parent,
        "comparison": run / "comparison",
        "figures": [put(run / "knots.png")],
        "fits": fits,
        "station_fits": fits,
    }


def test_the_reference_is_replaced_by_the_run(arguments):
    coverage = [
        put(f"results/coverage/tables/simulation/coverage.{suffix}") for suffix in ("csv", "md", "tex")
    ]
    export_reference(**arguments, timings=write_benchmark(Path("b.csv")), coverage=coverage[:1])
    assert {str(path.relative_to(REFERENCE)) for path in REFERENCE.rglob("*.*")} == {
        *("README.md", "provenance.json", "simulation.csv", "application.csv", "benchmark.csv"),
        *("figures/knots.png", "tables/simulation/design.tex", "comparison/headline.md"),
        *(f"tables/coverage/{path.name}" for path in coverage),
    }
    assert (REFERENCE / "application.csv").read_text() == "observed"
    about = json.loads((REFERENCE / "provenance.json").read_text())
    assert about["config"] == {"run": "a", "stations": ["gauges"], "read": {"station_table": "t.csv"}}
    assert about["fits"]["simulation"] == {
        "laplace": {"fits": 9, "failed": 1, "unconverged": 0, "cpu_seconds": 16}
    }
    assert {"python", "numpy", "snakemake"} <= set(about["versions"])


@pytest.mark.parametrize(
    ("count", "text", "message"),
    [
        (1, lambda: "x" * 1_500_001, "0.png has 1,500,001"),
        (8, lambda: "x" * 1_300_000, "must stay under"),
        (1, lambda: str(Path.cwd() / "x"), "names the folder"),
    ],
)
def test_what_must_not_be_committed_is_refused_and_the_old_reference_kept(arguments, count, text, message):
    figures = [put(f"{index}.png", text()) for index in range(count)]
    with pytest.raises(InputError, match=message):
        export_reference(**arguments | {"figures": figures})
    assert [path.name for path in REFERENCE.iterdir()] == ["earlier.csv"]
    assert sorted(path.name for path in REFERENCE.parent.iterdir()) == ["a", "reference"]


def test_wall_time_adds_up_the_starts_of_one_run(tmp_path):
    for hour, seconds, text in (
        (1, 100, "results/a/logs/x"),
        (2, 20, "results/a/logs/y"),
        (3, 7, "results/ab/logs/x"),
    ):
        log = put(tmp_path / f"2025-06-01T0{hour}0000.123456.snakemake.log", text)
        os.utime(log, (0, datetime(2025, 6, 1, hour).timestamp() + seconds))
    assert wall_seconds("a", tmp_path) == 120
    assert wall_seconds("b", tmp_path) is None
