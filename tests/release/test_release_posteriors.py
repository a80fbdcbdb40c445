"""Posteriors that version 0.1.0 wrote still give the answers that it gave."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from release_network import POINTS

import jlsgev

STORED = Path(__file__).parent / "stored"
KINDS = ["monthly-trend", "minima", "eigenbasis", "joint-nuts", "full-gp"]
NUMBERS = ["estimate", "lower", "upper"]


def assert_same_answers(fit, name, year=None):
    methods = {"period": fit.return_levels, "probability": fit.quantiles, "value": fit.return_periods}
    stored = pd.read_csv(STORED / f"synthetic-{name}.csv")
    assert set(stored["question"]) == set(methods) and set(stored["variable"]) == set(fit.variables)
    for (question, variable), rows in stored.groupby(["question", "variable"]):
        found = methods[question](POINTS, list(rows["asked"].unique()), variable=variable, year=year)
        assert list(found["station"]) == list(rows["station"])
        assert found["note"].str.contains("synthetic").all()
        np.testing.assert_allclose(found[NUMBERS], rows[NUMBERS], rtol=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_a_stored_posterior_gives_its_stored_answers_also_once_saved_again(kind, tmp_path):
    fit = jlsgev.load(STORED / f"synthetic-{kind}.nc")
    assert_same_answers(fit, kind)
    fit.save(tmp_path / "again.nc")
    assert_same_answers(jlsgev.load(tmp_path / "again.nc"), kind)


def test_a_stored_trend_answers_for_another_year():
    assert_same_answers(jlsgev.load(STORED / "synthetic-monthly-trend.nc"), "monthly-trend-2000", 2000)


def test_stored_chains_keep_their_diagnostics_and_draws():
    fit = jlsgev.load(STORED / "synthetic-joint-nuts.nc")
    assert fit.variables == ("rain", "heat")
    assert 0.9 < fit.diagnostics.rhat < 2 and fit.diagnostics.ess > 0
    assert fit.draws(POINTS, [10]).shape == (2, 1, len(POINTS), 2, 50)
