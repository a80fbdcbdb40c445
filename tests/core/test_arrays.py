import numpy as np

from jlsgev.core.arrays import group_quantiles


def test_group_quantiles_are_numpys_also_with_ties_and_an_empty_group():
    rng, chances = np.random.default_rng(0), (0, 0.2, 0.5, 1)
    group, values = rng.choice(np.int32([0, 1, 3, 4]), 200), rng.normal(size=200).round(1)
    found = group_quantiles(group, values, chances)
    assert np.isnan(found[:, 2]).all()
    for index in np.unique(group):
        np.testing.assert_allclose(found[:, index], np.quantile(values[group == index], chances), atol=1e-12)
