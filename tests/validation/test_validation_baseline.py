"""The baseline's parts, against SciPy and against known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jlsgev.core.errors import InputError
from jlsgev.core.maxima import Maxima, Sites, Variable
from jlsgev.validation import kriging, lmoments
from jlsgev.validation.baseline import kriged_quantiles

CHANCES = np.array([0.5, 0.9, 0.98])


def sites(count, seed):
    rng = np.random.default_rng(seed)
    ids = np.char.add(f"{seed}-", np.arange(count).astype(str))
    return Sites(ids, rng.uniform(0, 100, (count, 2)), {"height": rng.uniform(0, 1, count)})


def index(places):
    x, y = places.xy.T
    return 50 * np.exp(0.3 * np.sin(x / 12) * np.cos(y / 12) + 0.5 * places.covariates["height"])


def rain(name, places, years=40):
    site, year = np.divmod(np.arange(len(places) * years), years)
    growth = stats.genextreme.rvs(-0.1, 1, 0.25, len(site), random_state=len(places))
    return Variable(name, places, site, year, 0 * year, index(places)[site] * growth)


def error(data, new):
    truth = index(new) * stats.genextreme.ppf(CHANCES[:, None], -0.1, 1, 0.25)
    return np.abs(kriged_quantiles(data, "rain", new, CHANCES, ("height",)) / truth - 1).mean()


def test_sample_lmoments_are_scipys_and_absent_for_a_constant_record():
    values = np.random.default_rng(1).gumbel(20, 5, 23).round()  # with ties
    found = lmoments.by_site(pd.DataFrame({"site": [0] * 23 + [1] * 6, "value": [*values, *[0.1] * 6]}))
    np.testing.assert_allclose(found.loc[0], [23, *stats.lmoment(values, [1, 2, 3])])
    assert found.loc[1, ["scale", "skew"]].isna().all()


@pytest.mark.parametrize("shape", [-0.3, 0, 0.25])
def test_the_gev_comes_back_from_its_lmoments(shape):
    truth, p = stats.genextreme(-shape, 30, 8), (np.arange(400_000) + 0.5) / 400_000
    mean, scale, third = (np.mean(truth.ppf(p) * weight) for weight in (1, 2 * p - 1, 6 * p**2 - 6 * p + 1))
    found = lmoments.quantiles(*np.array([[mean], [scale], [third / scale]]), CHANCES)
    np.testing.assert_allclose(found[:, 0], truth.ppf(CHANCES), rtol=1e-3)


def test_only_complete_years_count_and_minima_are_negated():
    columns = np.array([[0, 0, 0], [2001, 2001, 2002], [1, 2, 1]])
    frost = Variable("frost", sites(1, 0), *columns, np.array([-3.0, -7, -20]), minima=True)
    assert lmoments.annual_extremes(frost, 2).to_numpy().tolist() == [[0, 2001, 7]]


@pytest.mark.parametrize("block", [500, 40], ids=["whole", "in blocks"])
def test_a_surface_and_its_covariate_are_recovered(block, monkeypatch):
    monkeypatch.setattr(kriging, "BLOCK", block)
    assert error(Maxima((rain("rain", sites(150, 1)),)), sites(50, 2)) < 0.04


def test_a_dense_variable_guides_a_sparse_one():
    sparse, dense, new = rain("rain", sites(15, 1)), rain("dense", sites(200, 3)), sites(50, 2)
    assert error(Maxima((sparse, dense)), new) < 0.6 * error(Maxima((sparse,)), new)


def test_records_too_short_for_lmoments_are_refused():
    with pytest.raises(InputError, match="5 complete years of rain"):
        error(Maxima((rain("rain", sites(20, 1), years=4),)), sites(5, 2))
