"""The report's diagnostic figures."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jlsgev.core.arrays import Floats
from jlsgev.posterior.correlation import cross_correlation
from jlsgev.posterior.fitted import PARAMETERS, Posterior
from jlsgev.posterior.predict import parameter_surfaces, return_levels, sign
from jlsgev.posterior.score import annual_extremes
from jlsgev.products.calibration import Calibration
from jlsgev.products.figures import BLUE, COLOURS, VERMILION, marked, space_panels, styled, with_units
from jlsgev.products.maps import add_colour_bar

CURVES = 6
PIT_BINS = 20
QQ_POINTS = 300


def _panels(rows: int, columns: int, height: float = 2.6, width: float = 10.5) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(width, height * rows + 0.2))
    panels = figure.subplots(rows, columns, squeeze=False)
    space_panels(figure)
    return figure, panels


@styled
def plot_curves(
    posterior: Posterior, check: Calibration, names: Mapping[str, str], longest: float, year: int | None
) -> Figure:
    """At a few long records, spread from the mildest station to the most extreme."""
    records, variable = check.records, posterior[check.records.name]
    site, _, extreme = annual_extremes(posterior, records)
    lengths = np.bincount(site, minlength=len(records.sites))
    long = np.flatnonzero(lengths >= np.median(lengths))
    # Ranked by the fit: ranking by the records would pick out those that chance made unusual.
    ranked = long[np.argsort(parameter_surfaces(posterior, records.name, records.sites.take(long))[0])]
    chosen = ranked[np.unique(np.linspace(0, len(ranked) - 1, CURVES).round().astype(int))]

    periods = 1 + np.geomspace(0.02, max(longest, 2 * lengths.max(), 100), 16)
    curves = return_levels(posterior, records.name, records.sites.take(chosen), periods.tolist(), year)
    figure, panels = _panels(-(-len(chosen) // 3), 3)
    for column, (axes, index) in enumerate(zip(panels.flat, chosen, strict=False)):
        lower, upper = curves.lower[:, column], curves.upper[:, column]
        axes.fill_between(
            _gumbel_scale(periods), lower, upper, color=BLUE, alpha=0.2, lw=0, label="95% interval"
        )
        axes.plot(_gumbel_scale(periods), curves.estimate[:, column], color=BLUE, label="Estimate")
        observed = np.sort(extreme[site == index])[:: -sign(variable)]
        gringorten = (len(observed) + 0.12) / (np.arange(len(observed)) + 0.56)
        axes.plot(_gumbel_scale(gringorten), observed, ".", color="black", ms=4, label="Complete years")
        ticks = np.array([2, 5, 20, *10.0 ** np.arange(2, np.log10(periods[-1]))])
        axes.set_xticks(_gumbel_scale(ticks), [f"{tick:g}" for tick in ticks])
        station = records.sites.ids[index]
        axes.set_title(f"{station} {names.get(station, '')}"[:38], fontsize=9)
        axes.set(xlabel="Return period (years)", ylabel=with_units(records.name, variable))
    for axes in panels.flat[len(chosen) :]:
        axes.set_visible(False)
    panels[0, 0].legend()
    return marked(figure, posterior)


def _gumbel_scale(period: Floats) -> Floats:
    return -np.log(-np.log1p(-1 / period))


@styled
def plot_calibration(posterior: Posterior, checks: Sequence[Calibration]) -> Figure:
    figure, panels = _panels(len(checks), 2, height=2.9, width=8.5)
    for (quantiles, histogram), check in zip(panels, checks, strict=True):
        title = f"{check.records.name}, {len(check.pit):,} {check.kind} values"
        _draw_quantiles(quantiles, check.pit)
        quantiles.set(
            title=f"QQ: {title}", xlabel="Expected (Gumbel scale)", ylabel="Observed (Gumbel scale)"
        )
        histogram.hist(check.pit, PIT_BINS, range=(0, 1), density=True, color=BLUE, alpha=0.7)
        histogram.axhline(1, color="black", lw=0.8)
        histogram.set(title=f"PIT: {title}", xlabel="Chance of a less extreme value", ylabel="Density")
    return marked(figure, posterior)


def _draw_quantiles(axes: Axes, pit: Floats) -> None:
    """Every point in the tails and a sample between. Values that the fit rules out sit at the edge."""
    count = len(pit)
    outer = np.geomspace(1, count, QQ_POINTS).astype(int)
    ranks = np.unique(np.r_[outer - 1, count - outer])
    chance = np.sort(pit)[ranks]
    expected = -np.log(-np.log((ranks + 0.5) / count))
    with np.errstate(divide="ignore"):
        observed = -np.log(-np.log(chance))
    edge = np.clip(observed, expected[0] - 2, expected[-1] + 4)
    axes.axline((0, 0), slope=1, color="black", lw=0.8)
    axes.plot(expected[edge == observed], edge[edge == observed], ".", color=BLUE, ms=4)
    if (off := edge != observed).any():
        axes.plot(expected[off], edge[off], "x", color=VERMILION, label="Off the scale")
        axes.legend()


@styled
def plot_traces(posterior: Posterior) -> Figure:
    traces = {f"{own.name} shape": own.shape for own in posterior.variables}
    wanted = ("a11_location", "correlation_location")
    traces |= {name: draws for name, draws in posterior.hyperparameters.items() if name in wanted}
    figure, panels = _panels(1, len(traces), height=2.3)
    for axes, (name, draws) in zip(panels.flat, traces.items(), strict=True):
        axes.set_prop_cycle(color=COLOURS)
        axes.plot(draws.reshape(posterior.sampler.chains, -1).T, lw=0.4, alpha=0.8)
        axes.set(title=name, xlabel="Draw")
    return marked(figure, posterior)


def coupled_parameters(posterior: Posterior) -> list[str]:
    """Those through which the two variables inform each other."""
    return [name for name in PARAMETERS if f"correlation_{name}" in posterior.hyperparameters]


@styled
def plot_cross_correlation(posterior: Posterior) -> Figure:
    coupled, units = coupled_parameters(posterior), " (km)" if posterior.crs else ""
    lag = np.linspace(-0.5, 0.5, 81) * posterior.basis.side
    lags = np.stack(np.meshgrid(lag, lag), axis=-1).reshape(-1, 2)
    figure, panels = _panels(1, len(coupled), height=3.5, width=4.8 * len(coupled))
    space_panels(figure, right=0.9)
    for axes, name in zip(panels.flat, coupled, strict=True):
        image = cross_correlation(posterior, name, lags).reshape(len(lag), -1)
        drawn = axes.contourf(lag, lag, image, np.linspace(-1, 1, 21), cmap="RdBu_r")
        add_colour_bar(axes, drawn, "Correlation")
        axes.plot(0, 0, "+", color="black")
        if f"delay_x_{name}" in posterior.hyperparameters:
            delay = [np.median(posterior.hyperparameters[f"delay_{axis}_{name}"]) for axis in "xy"]
            axes.plot(*delay, "o", color="white", mec="black", label="Delay")
            axes.legend(frameon=True)
        axes.set(title=name.replace("_", " ").capitalize(), aspect="equal")
        axes.set(xlabel=f"Lag in x{units}", ylabel=f"Lag in y{units}")
    return marked(figure, posterior)
