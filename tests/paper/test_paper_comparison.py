import filecmp
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from made_results import CASES, TERMS, make_results, make_stations, make_study, write_application

from jlsgev.paper.application import Application
from jlsgev.paper.comparison.application_claims import application_claims
from jlsgev.paper.comparison.cells import application_cells, simulation_cells
from jlsgev.paper.comparison.published import published, published_scenarios
from jlsgev.paper.comparison.resampling import leave_out
from jlsgev.paper.comparison.simulation_claims import simulation_claims
from jlsgev.paper.comparison.verdicts import Check, Claim
from jlsgev.paper.estimates import Estimate
from jlsgev.paper.troubles import Troubles, read_labelled
from jlsgev.records.plane import to_maxima
from jlsgev.simulation.settings import read_scenarios


def verdicts(claims):
    return {claim.name: claim.verdict for claim in claims}


def as_claimed(scenario, model, process, metric):
    tied = model == "asymmetric" or (model, scenario.covariance) == ("symmetric", "symmetric")
    return 1 if tied else 1 + scenario.observed_one_in / 50


def application_of(folder, data, **options):
    paths = write_application(folder, data, **options)
    return Application.read(CASES, TERMS, paths["stations"], paths["fits"], paths["scores"]), read_labelled(
        paths["resampled"]
    )


def test_the_published_figures_are_unaltered(shared):
    for name in ("simulation", "application", "seconds"):
        bundled = files("jlsgev.paper") / "published" / f"{name}.csv"
        assert filecmp.cmp(bundled, shared / "paper" / f"published-{name}.csv", shallow=False)


def test_the_scenarios_are_the_papers():
    assert published_scenarios() == tuple(read_scenarios().values())


def test_cells_meet_the_published_ones_by_their_settings_not_their_numbers(tmp_path):
    printed = (
        published("simulation")
        .query("scenario == 19")
        .set_index(["model", "process", "metric"])["value"]
        .to_dict()
    )
    study = make_study([19])
    study = study.model_copy(update={"scenarios": (study.scenarios[0].model_copy(update={"scenario": 2}),)})
    cells = simulation_cells(
        make_results(tmp_path, study, noise=0, level=lambda _, *cell: 2 * printed.get(cell, 1))
    )
    assert len(cells) == 1020
    assert cells.dropna(subset="mean")["scenario"].tolist() == [19] * 48
    assert cells["ratio"].dropna().to_numpy() == pytest.approx(2)


def test_the_noted_row_does_repeat_another(tmp_path):
    cells = simulation_cells(make_results(tmp_path, make_study([1]), replicates=1))
    repeated = cells.query("scenario == 19 and metric == 'rmse_mu'")
    assert cells[cells["note"] != ""]["published"].tolist() == repeated["published"].tolist()


@pytest.mark.parametrize(
    ("level", "expected"),
    [
        (as_claimed, "reproduced"),
        (
            lambda one, model, *_: (
                1 + (model != "independent") * one.observed_one_in / 50 * (1 + (model == "asymmetric"))
            ),
            "not reproduced",
        ),
    ],
)
def test_verdicts_follow_the_scores(tmp_path, level, expected):
    claims = simulation_claims(make_results(tmp_path, make_study(), replicates=5, level=level))
    assert set(verdicts(claims).values()) == {expected}


def test_noise_reproduces_no_win(tmp_path):
    found = verdicts(simulation_claims(make_results(tmp_path, make_study(), replicates=5)))
    assert found.pop("loses_little") == "reproduced"
    assert set(found.values()) == {"not reproduced"}


def test_a_partial_run_claims_no_more_than_it_tested(tmp_path):
    found = verdicts(simulation_claims(make_results(tmp_path, make_study([19, 20]), level=as_claimed)))
    assert found["asymmetric_wins"] == "reproduced where tested"
    assert found["gain_grows"] == found["loses_little"] == "not tested"
    for options in (
        {"study": make_study([19]), "replicates": 1},
        {"study": make_study([19], ["asymmetric"])},
    ):
        claims = simulation_claims(make_results(tmp_path, level=as_claimed, **options))
        assert set(verdicts(claims).values()) == {"not tested"}


def test_a_check_needs_its_whole_interval():
    checks = [
        Check("", Estimate(value, 1, 100), 0, Troubles(), below=0) for value in (-2.1, -1.9, 2.1, np.inf)
    ]
    assert [check.outcome for check in checks] == ["holds", "undecided", "contradicted", "contradicted"]
    assert [Claim("", "", checks[:count]).verdict for count in (1, 2, 3)] == [
        "reproduced",
        "partly reproduced",
        "not reproduced",
    ]


def test_the_same_checks_are_made_on_the_papers_figures(tmp_path):
    checks = {
        check.subject: check for check in simulation_claims(make_results(tmp_path, make_study([1])))[0].checks
    }
    assert checks["scenario 20, rmse_rl10: asymmetric / independent - 1"].published == pytest.approx(
        3.309 / 5.755 - 1
    )


@pytest.mark.parametrize(
    ("asymmetric", "prefix", "failed", "tie", "summer"),
    [
        (9.0, "USC00", (), "not reproduced", "reproduced"),
        (10.01, "USC00", (), "reproduced", "not reproduced"),
        (9.0, "USC00", ["symmetric"], "not reproduced where tested", "reproduced where tested"),
        (9.0, "SYNTH", (), "not tested", "not tested"),
    ],
)
def test_application_verdicts(tmp_path, asymmetric, prefix, failed, tie, summer):
    def level(case, model, metric):
        return asymmetric if model == "asymmetric" else 10.0

    claims = application_claims(*application_of(tmp_path, make_stations(prefix), level=level, failed=failed))
    assert verdicts(claims) == {"models_tie": tie, "summer_tails": summer}


def test_every_published_cell_of_the_application_finds_ours(tmp_path):
    cells = application_cells(application_of(tmp_path, make_stations())[0])
    assert len(cells) == len(published("application"))
    assert (cells["ratio"] * cells["published"]).to_numpy() == pytest.approx(10)


def test_the_jackknife_leaves_out_each_station_and_each_year_once():
    variable = to_maxima(make_stations())["PRCP"]
    gone = {"station": [], "year": []}
    for unit, _, rest in leave_out(variable):
        column = "site" if unit == "station" else "year"
        missing = np.setdiff1d(getattr(variable, column), getattr(rest, column))
        assert np.array_equal(rest.value, variable.value[~np.isin(getattr(variable, column), missing)])
        gone[unit] += missing.tolist()
    assert pd.Series(gone).map(sorted).to_dict() == {"station": [*range(15)], "year": [*range(2012, 2018)]}
