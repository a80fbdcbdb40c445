"""Every name and argument that `import jlsgev` offered in version 0.1.0. Later versions may add to them."""

import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from release_network import POINTS, extremes, true_level

import jlsgev

KEYS = yaml.safe_load((Path(__file__).parent / "every-key.yaml").read_text())
ASKING = ["variable", "year", "reading"]
SIGNATURES = {
    "fit": (
        ["data", "out"],
        ["reading", "model", "sampler", "products", "holdout", "seed", "cores", "progress"],
    ),
    "load": (["path"], []),
    "Fit.return_levels": (["self", "points", "periods"], ASKING),
    "Fit.quantiles": (["self", "points", "probabilities"], ASKING),
    "Fit.return_periods": (["self", "points", "values"], ASKING),
    "Fit.draws": (["self", "points", "periods"], ASKING),
    "Fit.save": (["self", "path"], []),
}
SETTINGS = {
    "ReadSettings": KEYS["read"],
    "ModelSettings": KEYS["simulation"]["terms"] | {"model": "symmetric", "varying": "location"},
    "SamplerSettings": KEYS["benchmark"]["sampler"],
    "ProductSettings": KEYS["application"]["products"],
}


@pytest.fixture(scope="module")
def messages():
    return []


@pytest.fixture(scope="module")
def fit(messages):
    return jlsgev.fit(
        extremes("rain", "frost"),
        reading=jlsgev.ReadSettings(minima=["frost"]),
        model=jlsgev.ModelSettings(levels=1),
        sampler=jlsgev.SamplerSettings(engine="laplace", chains=2, draws=100),
        products=jlsgev.ProductSettings(),
        holdout=0.2,
        seed=2,
        cores=1,
        progress=messages.append,
    )


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_names_and_order(name):
    function = jlsgev
    for part in name.split("."):
        function = getattr(function, part)
    positional, keywords = SIGNATURES[name]
    signature = inspect.signature(function)
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind(*positional, **dict.fromkeys(keywords))


@pytest.mark.parametrize("name", SETTINGS)
def test_settings_keep_their_fields_and_refuse_others(name):
    assert name in jlsgev.__all__
    settings = getattr(jlsgev, name)(**SETTINGS[name])
    for key, given in SETTINGS[name].items():
        assert json.loads(json.dumps(getattr(settings, key), default=str)) == given
    with pytest.raises(ValueError, match="no_such_key"):
        getattr(jlsgev, name)(no_such_key=1)


def test_a_fit_describes_itself(fit, messages):
    assert isinstance(fit, jlsgev.Fit) and fit.variables == ("rain", "frost")
    assert messages and all(isinstance(text, str) for text in [*messages, *fit.warnings])
    found = fit.diagnostics
    assert found.converged and found.divergences == 0 and found.ess > 0 and np.isnan(found.rhat)
    assert found.seconds > 0 and found.cpu_seconds > 0
    scores = fit.scores.set_index(["variable", "metric"])["value"]["rain"]
    assert {"logs", "crps_tail", "logs_tail", "rmse_tail", "passed_rl50"} <= set(scores.index)
    assert (
        scores["station_years"] == 5 * 30 and 0.02 < scores["passed_rl10"] < 0.2 and 3 < scores["crps"] < 15
    )


@pytest.mark.parametrize("variable", ["rain", "frost"])
def test_levels_quantiles_periods_and_draws_agree_with_each_other_and_the_truth(fit, variable):
    options = {"variable": variable, "year": None, "reading": jlsgev.ReadSettings()}
    levels = fit.return_levels(POINTS, [10], **options)
    assert list(levels)[:6] == ["station", "variable", "period", "estimate", "lower", "upper"]
    assert list(levels["station"]) == list(POINTS["station"]) and list(levels)[-1] == "note"
    assert (levels["lower"] < levels["estimate"]).all() and (levels["estimate"] < levels["upper"]).all()
    np.testing.assert_allclose(levels["estimate"], true_level(variable, POINTS, 10), rtol=0.12)

    quantiles = fit.quantiles(POINTS, [0.1 if variable == "frost" else 0.9], **options)
    assert list(quantiles)[:6] == ["station", "variable", "probability", "estimate", "lower", "upper"]
    np.testing.assert_allclose(quantiles["estimate"], levels["estimate"], rtol=1e-4)

    periods = fit.return_periods(POINTS, [levels["estimate"][0]], **options)
    assert list(periods)[:6] == ["station", "variable", "value", "estimate", "lower", "upper"]
    assert periods["estimate"][0] == pytest.approx(10, rel=0.15)

    draws = fit.draws(POINTS, [10], **options)
    assert draws.dims == ("variable", "period", "station", "chain", "draw") and draws.shape[3:] == (2, 100)
    assert draws.name == "return_level" and {"unit", "note"} <= set(draws.coords)
    np.testing.assert_allclose(draws.mean(["chain", "draw"]).squeeze(), levels["estimate"], rtol=0.01)


def test_the_default_periods_are_10_and_100_for_every_variable(fit):
    levels = fit.return_levels(POINTS)
    assert set(levels["period"]) == {10, 100} and set(levels["variable"]) == set(fit.variables)


def test_a_point_far_away_gets_a_note_and_no_number(fit):
    points = pd.DataFrame({"lon": [-83.5, -70.0], "lat": [32.5, 45.0]})
    levels = fit.return_levels(points, [10], variable="rain")
    assert list(levels["estimate"].isna()) == [False, True] and "outside" in levels["note"][1]


def test_a_saved_fit_gives_the_same_answers_and_keeps_its_layout(fit, tmp_path):
    fit.save(tmp_path / "posterior.nc")
    for path in (tmp_path, str(tmp_path / "posterior.nc")):
        loaded = jlsgev.load(path)
        assert loaded.scores is None
        pd.testing.assert_frame_equal(loaded.return_levels(POINTS), fit.return_levels(POINTS), rtol=1e-4)
    with xr.open_datatree(tmp_path / "posterior.nc", engine="h5netcdf") as tree:
        assert tree.attrs["jlsgev_format_version"] >= 1
        assert {"variables", "model", "sampler", "diagnostics", "crs", "warnings"} <= set(
            json.loads(tree.attrs["jlsgev"])
        )
        draws = tree["posterior"]
        assert draws["shape"].dims == ("chain", "draw", "variable")
        assert draws["a11_location"].dims == ("chain", "draw")
        for n in (1, 2):
            channel = ("chain", "draw", "parameter", f"term_{n}")
            assert draws[f"coefficients_{n}"].dims == (*channel, f"column_{n}")
            assert draws[f"site_effects_{n}"].dims == (*channel, f"station_{n}")
        assert {"knots", "radii", "id_1", "xy_1", "id_2", "xy_2"} <= set(tree["constant_data"])


def test_unusable_input_raises_the_public_error(fit, tmp_path):
    for attempt in (
        lambda: jlsgev.load(tmp_path / "missing.nc"),
        lambda: jlsgev.fit([tmp_path / "missing.csv"]),
        lambda: fit.return_levels(POINTS, [1]),
        lambda: fit.return_levels(POINTS, variable="snow"),
    ):
        with pytest.raises(jlsgev.JlsgevError):
            attempt()
