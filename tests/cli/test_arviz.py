from pathlib import Path

import arviz
import matplotlib as mpl
import pytest

import jlsgev

STORED = Path(__file__).parents[1] / "release/stored/synthetic-joint-nuts.nc"
mpl.use("agg")


@pytest.fixture
def draws():
    return jlsgev.load(STORED).to_arviz()


def test_the_summary_has_each_shape_and_its_r_hat(draws):
    summary = arviz.summary(draws, round_to="none")
    assert {"shape[rain]", "shape[heat]", "a11_location"} <= set(summary.index)
    assert summary["r_hat"].between(0.9, 2).all()
    assert summary["mean"]["shape[heat]"] == pytest.approx(draws.posterior["shape"][..., 1].mean().item())


@pytest.mark.parametrize("plot", ["plot_trace", "plot_rank"])
def test_plots_draw_the_chains(draws, plot):
    from matplotlib import pyplot

    getattr(arviz, plot)(draws, var_names=["shape"])
    assert sum(axes.has_data() for axes in pyplot.gcf().axes) >= 2
    pyplot.close("all")
