import os
import shutil
import subprocess

import pandas as pd
import pytest
from made_results import (
    CASES,
    TERMS,
    make_results,
    make_stations,
    make_study,
    write_application,
    write_benchmark,
    write_study,
)
from scipy import stats

from jlsgev.paper.comparison.compare import compare_with_paper
from jlsgev.paper.comparison.published import published
from jlsgev.paper.tables.application import tabulate_application
from jlsgev.paper.tables.engines import engine_table
from jlsgev.paper.tables.scores import score_tables
from jlsgev.paper.tables.seconds import seconds_table
from jlsgev.paper.tables.simulation import tabulate_simulation

AWKWARD = (r"[a_b] 50% & $x$ #1 \input{none} ~^", "<b>|*río*| 降水 þ")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """All twenty scenarios, with one fit of scenario 20 failed and another unconverged."""
    folder, study = tmp_path_factory.mktemp("run"), make_study()
    paths = write_study(
        folder, study, nuts=2, failed=[(20, 2, "symmetric")], unconverged=[(20, 1, "asymmetric")]
    )
    timings = write_benchmark(folder / "benchmark.csv")
    tabulate_simulation(study, **paths, tables=folder / "tables", timings=timings)
    made = write_application(
        folder / "application", make_stations(), failed=["symmetric"], unconverged=["asymmetric"]
    )
    compare_with_paper(
        study,
        CASES,
        TERMS,
        paths["scores"],
        paths["fits"],
        made["stations"],
        made["scores"],
        made["fits"],
        [made["resampled"]],
        folder / "comparison",
        timings,
    )
    return folder


def tabulate_stations(folder, data, **options):
    paths = write_application(folder, data, **options)
    tabulate_application(CASES, TERMS, paths["stations"], paths["scores"], paths["fits"], folder / "tables")
    return folder / "tables"


def test_each_of_the_34_published_tables_is_written_in_three_formats(run):
    tables = set(map("-".join, published("simulation")[["covariance", "varying", "metric"]].to_numpy()))
    assert len(tables) == 34
    for suffix in ("csv", "md", "tex"):
        assert {path.stem for path in (run / "tables").glob(f"*symmetric-*.{suffix}")} == tables


def test_cells_are_means_and_paired_differences_of_the_scores(run):
    scores = pd.read_csv(run / "scores.csv").query(
        "scenario == 20 and process == 2 and metric == 'crps' and engine == 'laplace'"
    )
    wide = scores.pivot(index="replicate", columns="model", values="value")
    paired = (wide["asymmetric"] - wide["symmetric"]).dropna()
    lines = (run / "tables/asymmetric-location_scale-crps.md").read_text().replace("−", "-").splitlines()
    means, differences = (line.strip("| ").split(" | ") for line in lines if line.startswith("| 20 | 1/50"))
    assert means[7] == f"{wide['independent'].mean():.3f} ({stats.sem(wide['independent']):.3f})"
    assert differences[3] == f"{paired.mean():+.3f} ({stats.sem(paired):.3f})†‡"

    summary = pd.read_csv(run / "tables/summary.csv").set_index(
        ["scenario", "model", "engine", "process", "metric"]
    )
    known = wide["symmetric"].dropna()
    expected = {"mean": known.mean(), "se": stats.sem(known), "replicates": 2, "failed": 1, "unconverged": 0}
    assert summary.loc[20, "symmetric", "laplace", 2, "crps"].to_dict() == pytest.approx(expected, rel=1e-5)


def test_troubled_fits_are_flagged_in_every_table_that_uses_them_and_in_no_other(run):
    for path in (run / "tables").glob("*.csv"):
        if path.stem in ("design", "summary"):
            continue
        uses = "symmetric-" not in path.stem or path.stem.startswith("asymmetric-location_scale")
        assert pd.read_csv(path)[["failed", "unconverged"]].any().tolist() == [uses, uses], path.name
        for suffix, marks in ((".md", "†‡"), (".tex", (r"\dagger", r"\ddagger"))):
            text = path.with_suffix(suffix).read_text()
            assert [mark in text for mark in marks] == [uses, uses], path.name
            assert "Synthetic data" in text
    for name in ("claims", "headline", "agreement", "application"):
        rows = "".join(
            line for line in (run / f"comparison/{name}.md").read_text().splitlines() if line[:1] == "|"
        )
        assert {"†", "‡"} <= set(rows), name


def test_one_replicate_of_one_model_gives_tables_without_errors_or_differences(tmp_path):
    study = make_study([17], ["independent"], training_sites=300)
    tables = score_tables(make_results(tmp_path, study, replicates=1, noise=0))
    assert len(tables) == 8
    assert [panel.rows for panel in tables[0].panels] == [[["17", "1/50", "1.000", "1.000"]]]
    assert "training_sites = 300" in tables[0].notes[0]


def test_a_model_that_always_failed_keeps_its_cells(tmp_path):
    results = make_results(tmp_path, make_study([17]), replicates=1, noise=0, failed=[(17, 1, "symmetric")])
    assert score_tables(results)[0].panels[0].rows[0][2:] == ["1.000", "1.000", "–‡", "–‡", "1.000", "1.000"]


def test_the_full_gaussian_process_has_only_a_labelled_time_from_the_benchmark(tmp_path):
    results = make_results(tmp_path, make_study([3, 19]))
    rows = seconds_table(results, write_benchmark(tmp_path / "benchmark.csv")).panels[0].rows
    assert [row[-2:] for row in rows] == [["2.00 (0.00)", "–"], ["2.00 (0.00)", "1,234,567 (extrapolated)"]]
    assert seconds_table(results, None).panels[0].rows[1][-1] == "–"


def test_engines_are_compared_on_the_replicates_that_both_fitted(tmp_path):
    data = engine_table(make_results(tmp_path, make_study([3, 20]), replicates=5, nuts=2, noise=0.2)).data
    expected = {"relative_difference": -0.2, "absolute_relative_difference": 0.2, "ratio": 0.8}
    assert data["mean"].tolist() == pytest.approx(data["quantity"].map(expected).tolist())
    assert data.query("scenario == 'all' and metric == 'all'")["data_sets"].unique() == [4]


def test_application_tables_say_what_their_data_are(tmp_path):
    tables = tabulate_stations(
        tmp_path / "real", make_stations(), failed=["symmetric"], unconverged=["asymmetric"]
    )
    text = (tables / "summer_2010_2024-location_scale.md").read_text()
    assert "TMAX at 15 stations, 2012–2017; months 6, 7, 8." in text
    assert "| CRPS | 10.00† | 10.00† | –‡ | –‡ | 10.00 | 10.00 |" in text
    assert "tenths of °C" in text
    assert "synthetic" not in text.lower()

    tables = tabulate_stations(tmp_path / "made", make_stations("SYNTH"))
    assert all("SYNTHETIC" in path.read_text() for path in tables.iterdir() if path.suffix != ".csv")
    assert all(pd.read_csv(path)["synthetic"].all() for path in tables.glob("*.csv"))


@pytest.fixture
def awkward_tables(tmp_path):
    return tabulate_stations(tmp_path, make_stations(units=dict.fromkeys(AWKWARD, "")), variables=AWKWARD)


def test_names_stay_text_in_markdown_and_html(awkward_tables):
    assert r"\<b\>\|\*río\*\|" in (awkward_tables / "README.md").read_text()
    assert "<b>" not in (awkward_tables / "all.html").read_text()


@pytest.mark.skipif(
    not (shutil.which("pdflatex") or os.environ.get("CI")), reason="pdflatex is not installed"
)
def test_the_latex_compiles_and_fits_the_page(run, awkward_tables):
    for folder in (run / "tables", run / "comparison", awkward_tables):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "all.tex"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-1500:]
        assert "Float too large" not in done.stdout
        assert folder == awkward_tables or "Overfull" not in done.stdout
