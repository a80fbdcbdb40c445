"""Histograms of the ranks."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import binom

from jlsgev.products.figures import BLUE, VERMILION, styled

BINS, BAND = 10, 0.99


@styled
def rank_plots(ranks: pd.DataFrame, tests: pd.DataFrame) -> Figure:
    """For one preset and engine: a row for each variable, and a column for each quantity."""
    rows, columns = tests["variable"].nunique(), tests["quantity"].nunique()
    figure = Figure(figsize=(1.8 * columns + 0.4, 1.8 * rows + 0.7))
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for axes, test in zip(panels.flat, tests.to_dict("records"), strict=True):
        chosen = ranks[(ranks["variable"] == test["variable"]) & (ranks["quantity"] == test["quantity"])]
        axes.axhspan(*binom.interval(BAND, len(chosen), 1 / BINS), color="0.88")
        colour = VERMILION if test["rejected"] else BLUE
        axes.hist(chosen["position"], np.linspace(0, 1, BINS + 1).tolist(), color=colour, rwidth=0.85)
        axes.set_title(f"{test['quantity']}\np = {test['p_value']:.2g}" + ", rejected" * test["rejected"])
        axes.set(xlim=(0, 1), xticks=[0, 0.5, 1], ylabel=f"Replicates ({test['variable']})")
        axes.label_outer()
    first = tests.iloc[0]
    figure.suptitle(
        f"SYNTHETIC DATA: {first['replicates']} fits of the preset {first['preset']} with {first['engine']}",
        fontweight="bold",
    )
    figure.supxlabel(
        f"Share of draws below the true value. If it is uniform, {BAND:.0%} of bars end in the grey band.",
        fontsize=9,
    )
    return figure
