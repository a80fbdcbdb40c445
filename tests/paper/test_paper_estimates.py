import numpy as np
import pytest
from scipy import stats

from jlsgev.paper.estimates import Estimate, difference, jackknife_error, mean, relative_difference, slope


def test_paired_difference_has_the_interval_of_the_paired_t_test():
    rng = np.random.default_rng(1)
    first = rng.normal(3, 1, 12)
    second = first + rng.normal(0.2, 0.1, 12)
    first[2] = second[7] = np.nan
    found = difference(first, second)
    expected = stats.ttest_rel(first, second, nan_policy="omit").confidence_interval()
    assert found.count == 10
    assert (found.value - found.margin, found.value + found.margin) == pytest.approx(tuple(expected))


def test_one_value_has_no_error_and_an_infinite_one_is_not_dropped():
    assert mean([2.0]).value == 2
    assert np.isnan([mean([2.0]).se, mean([2.0]).margin, mean([np.nan]).value]).all()
    assert (mean([1, np.inf]).value, mean([1, np.inf]).count) == (np.inf, 2)


def test_intervals_of_a_ratio_and_of_a_slope_cover_the_truth():
    rng, x = np.random.default_rng(2), np.array([1.0, 2.0, 4.0])
    ratios, slopes = [], []
    for _ in range(1000):
        shared = rng.lognormal(0, 0.5, 60)
        ratio = relative_difference(0.8 * shared * rng.normal(1, 0.2, 60), shared * rng.normal(1, 0.2, 60))
        line = slope(x, [mean(rng.normal(0.5 * one, one, 60)) for one in x])
        ratios.append(abs(ratio.value + 0.2) < ratio.margin)
        slopes.append(abs(line.value - 0.5) < line.margin)
    assert [np.mean(ratios), np.mean(slopes)] == pytest.approx([0.95, 0.95], abs=0.025)
    assert slope([1], [Estimate(1, 1, 5)]).count == 0


def test_the_jackknife_of_a_mean_is_its_standard_error():
    values = np.random.default_rng(3).normal(size=10)
    left_out = np.array([np.delete(values, index).mean() for index in range(10)])
    assert jackknife_error(left_out) == pytest.approx(stats.sem(values))
