"""True surfaces against predicted ones."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import AsinhNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import NullLocator

from jlsgev.core.arrays import Floats
from jlsgev.paper import names
from jlsgev.paper.figures.example import Example, leading_model, load_example, no_example
from jlsgev.paper.figures.page import finish, finish_empty
from jlsgev.paper.study import Study
from jlsgev.posterior.predict import parameter_surfaces, return_levels, thinned
from jlsgev.products.figures import styled

CELLS, DRAWS = 100, 256
STRETCHED_TICKS = (0, 3, 10, 30, 100, 300, 1000, 10000)


@styled
def plot_surfaces(study: Study, fits: Path, figure: Path) -> None:
    """Location and 100-year level of both variables in the hardest scenario."""
    title, scenario, model = (
        "True and predicted surfaces",
        study.nearest("location_scale", 50),
        leading_model(study),
    )
    if not (example := load_example(study, fits, scenario, [model])):
        return finish_empty(title, no_example(scenario), figure)
    page = Figure(figsize=(9, 6))
    grid, posterior = example.data.truth.grid(CELLS), thinned(example.posteriors[model], DRAWS)
    columns = page.subplots(2, 4, sharex=True, sharey=True).T
    for index, (name, label) in enumerate(names.PROCESSES.items()):
        true = example.data.truth.at(name, grid.xy)
        locations = [true.location, parameter_surfaces(posterior, name, grid)[0]]
        levels = [true.return_level(100), return_levels(posterior, name, grid, [100]).estimate[0]]
        for panels, pair, quantity in (
            (columns[index], locations, "location"),
            (columns[2 + index], levels, "100-year level"),
        ):
            norm = shared_scale(pair, stretch=pair is levels)
            for axes, values, kind in zip(panels, pair, ("True", "Predicted"), strict=True):
                drawn = _draw(axes, example, values, norm, f"{kind} {label} {quantity}")
            bar = page.colorbar(drawn, ax=panels, location="bottom", aspect=14, pad=0.02, shrink=0.9)
            if isinstance(norm, AsinhNorm):
                ticks = [tick for tick in STRETCHED_TICKS if np.nanmin(pair) <= tick <= np.nanmax(pair)]
                bar.set_ticks(ticks, labels=list(map(str, ticks)))
                bar.ax.xaxis.set_minor_locator(NullLocator())
            if name == "2":
                _draw_sites(panels[1], example)
    notes = [f"Model: {example.label(model)}. Each column has one colour scale. Dots: Z₂'s observed sites."]
    finish(page, title, example.notes + notes, figure)


@styled
def plot_proof_of_concept(study: Study, fits: Path, figure: Path) -> None:
    """The truth, the truth at the observed sites, and what the joint and independent models make of it."""
    title, scenario = "Joint against independent: location surfaces", study.nearest("location", 10)
    models = list(dict.fromkeys([leading_model(study), *({"independent"} & set(study.models))]))
    if not (example := load_example(study, fits, scenario, models)):
        return finish_empty(title, no_example(scenario), figure)
    page = Figure(figsize=(2.1 * (2 + len(models)) + 0.9, 5.4))
    truth, grid = example.data.truth, example.data.truth.grid(CELLS)
    rows = page.subplots(2, 2 + len(models), sharex=True, sharey=True)
    for panels, (name, label) in zip(rows, names.PROCESSES.items(), strict=True):
        true, sites = truth.at(name, grid.xy).location, example.data.training[name].sites
        predicted = [
            parameter_surfaces(thinned(one, DRAWS), name, grid)[0] for one in example.posteriors.values()
        ]
        norm = shared_scale([true, *predicted])
        drawn = _draw(panels[0], example, true, norm, f"True {label}")
        size, seen = np.clip(6000 / len(sites), 2, 12), truth.at(name, sites.xy).location
        panels[1].scatter(*sites.xy.T, size, seen, norm=norm, linewidths=0, rasterized=True)
        panels[1].set_title(f"At its {len(sites):,} sites", fontsize=9)
        panels[1].set_aspect("equal")
        for axes, model, values in zip(panels[2:], models, predicted, strict=True):
            error = np.sqrt(np.nanmean((values - true) ** 2))
            _draw(axes, example, values, norm, f"{example.label(model)}, rMSE {error:.2f}")
        page.colorbar(drawn, ax=panels, label=f"{label} location", aspect=14, pad=0.015, shrink=0.9)
    finish(
        page,
        title,
        [*example.notes, "Each row has one colour scale. Errors are over the grid shown."],
        figure,
    )


def shared_scale(images: list[Floats], stretch: bool = False) -> Normalize:
    """Spanning all the images. Levels are skewed but may be negative, so they stretch by asinh, not log."""
    low, high = float(np.nanmin(images)), float(np.nanmax(images))
    return AsinhNorm(3, low, high) if stretch and high > 10 * max(low, 3) else Normalize(low, high)


def _draw(axes: Axes, example: Example, values: Floats, norm: Normalize, title: str) -> AxesImage:
    side = example.data.truth.settings.side
    axes.set_title(title, fontsize=9)
    axes.locator_params(nbins=5, steps=[1, 2, 5])
    image = values.reshape(CELLS, CELLS)
    return axes.imshow(image, norm=norm, origin="lower", extent=(0, side, 0, side), interpolation="nearest")


def _draw_sites(axes: Axes, example: Example) -> None:
    x, y = example.data.training["2"].sites.xy.T
    axes.scatter(x, y, 4, "white", edgecolors="black", linewidths=0.3)
