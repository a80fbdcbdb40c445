"""The figures of the simulation study that are not surfaces."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from jlsgev.core.settings import PAPER_TERMS
from jlsgev.model.basis import bisquare_basis
from jlsgev.paper import names
from jlsgev.paper.comparison.published import CREDIT, SETTINGS, published
from jlsgev.paper.estimates import mean
from jlsgev.paper.figures.example import leading_model, load_example, no_example
from jlsgev.paper.figures.page import finish, finish_empty
from jlsgev.paper.figures.surfaces import plot_proof_of_concept
from jlsgev.paper.results import Results
from jlsgev.paper.study import Study
from jlsgev.posterior.correlation import cross_correlation
from jlsgev.products.figures import BLUE, GREEN, ORANGE, PURPLE, VERMILION, styled

# Shapes as well as colours, for print in grey.
STYLES = {
    "asymmetric": (BLUE, "o"),
    "symmetric": (ORANGE, "s"),
    "independent": (GREEN, "^"),
    "full_gp": (PURPLE, "D"),
}
LAGS = 101


def plot_study(
    study: Study, scores: Path, fits: Path, concept: Path, knots: Path, errors: Path, correlation: Path
) -> None:
    plot_proof_of_concept(study, fits, concept)
    plot_knots(study.generator.side, knots)
    plot_errors(Results.read(study, fits, scores), errors)
    plot_cross_correlation(study, fits, correlation)


@styled
def plot_knots(side: float, path: Path) -> None:
    basis = bisquare_basis(np.zeros(2), side, PAPER_TERMS["levels"], PAPER_TERMS["ring"])
    page = Figure(figsize=(5.2, 6))
    axes = page.subplots()
    axes.add_patch(Rectangle((0, 0), side, side, fill=False, linewidth=0.8))
    styles = ((VERMILION, "s", 60), (BLUE, "^", 35), ("black", "o", 10))
    for radius, (colour, marker, size) in zip(np.unique(basis.radii)[::-1], styles, strict=True):
        knots = side * basis.knots[basis.radii == radius]
        axes.scatter(
            knots[:, 0],
            knots[:, 1],
            size,
            colour,
            marker=marker,
            label=f"{len(knots)} knots, radius {side * radius:.3g}",
        )
        axes.add_patch(
            Circle(knots[0], side * radius, fill=False, color=colour, linestyle="--", linewidth=0.8)
        )
    limits = (-0.04 * side, 1.04 * side)
    axes.set(xlim=limits, ylim=limits, aspect="equal", frame_on=False)
    axes.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize=8, columnspacing=0.8, handletextpad=0.1
    )
    note = "Dashed: the edge of the support of each level's lower left function."
    finish(page, f"Knots of the paper's {basis.size} bisquare functions", [note], path)


@styled
def plot_errors(results: Results, path: Path) -> None:
    """The sparse variable's 10-year error against the share of sites observed. Rows share their scale."""
    study = results.study
    printed = published("simulation").query("metric == 'rmse_rl10' and process == '2'")
    rows = [varying for varying in names.VARYING if study.select(varying=varying)]
    columns = [covariance for covariance in ("asymmetric", "symmetric") if study.select(covariance)]
    page = Figure(figsize=(max(4.2 * len(columns), 6), 2.9 * len(rows) + 1.2))
    panels = page.subplots(len(rows), len(columns), sharex=True, sharey="row", squeeze=False)
    shares = sorted({one.observed_one_in for one in study.scenarios})
    for (row, column), axes in np.ndenumerate(panels):
        scenarios = study.select(columns[column], rows[row])
        x = [one.observed_one_in for one in scenarios]
        for model in study.models if scenarios else ():
            colour, marker = STYLES[model]
            estimates = [mean(results.values(one, model, "2", "rmse_rl10")) for one in scenarios]
            y, margins = np.transpose([(one.value, one.margin) for one in estimates])
            axes.errorbar(
                x, y, margins, color=colour, marker=marker, ms=4, capsize=2, label=names.MODELS[model]
            )
            for scenario, *point in zip(scenarios, x, y, strict=True):
                if marks := results.troubles([scenario], [model]).marks:
                    axes.annotate(marks, point, (4, 3), textcoords="offset points", color=colour)
            of_model = printed[printed["model"] == model].set_index(SETTINGS)["value"]
            theirs = [of_model.get((one_in, columns[column], rows[row]), np.nan) for one_in in x]
            axes.plot(x, theirs, ":", color=colour, marker=marker, ms=4, mfc="white", linewidth=1, zorder=1)
        axes.set(xscale="log", title=names.family(columns[column], rows[row]).capitalize())
        axes.set_xticks(shares, [f"1/{one_in}" for one_in in shares])
        axes.minorticks_off()
        axes.set(xlabel="Share of sites with Z₂ observed", ylabel="Z₂ 10-year level rMSE")
        axes.label_outer()
    for axes in panels[:, 0]:
        axes.set_ylim(bottom=0)
    next(axes for axes in panels.flat if axes.containers).legend(loc="lower right", ncols=2, fontsize=8)
    notes = [
        results.note,
        "Solid: this run, with 95% intervals of the means. Dotted: the paper.",
        results.troubles(study.scenarios, study.models).note,
        CREDIT,
    ]
    if any(one.observed_one_in == 25 for one in study.select("asymmetric", "location")):
        notes.append("Its points at 1/25 for asymmetric data, location only, repeat a row of another table.")
    finish(page, "Error against the share observed", notes, path)


@styled
def plot_cross_correlation(study: Study, fits: Path, path: Path) -> None:
    """A symmetric model can only give a function that is the same at opposite lags."""
    title, scenario = "Fitted cross-correlation of the location surfaces", study.nearest("location", 10)
    models = list(dict.fromkeys([leading_model(study), *({"symmetric"} & set(study.models))]))
    if not (example := load_example(study, fits, scenario, models)):
        return finish_empty(title, no_example(scenario), path)
    generator = study.generator
    delay = np.array(generator.delay) * (scenario.covariance == "asymmetric")
    length = float(np.hypot(*delay))
    reach, direction = 2 * generator.range + length, delay / length if length else np.array([1.0, 0.0])
    axis = np.linspace(-reach, reach, LAGS)
    lags = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)

    page = Figure(figsize=(2.9 * len(models) + 4.2, 3.8))
    *maps, section = page.subplots(1, len(models) + 1, width_ratios=[1] * len(models) + [1.2])
    for axes, (model, posterior) in zip(maps, example.posteriors.items(), strict=True):
        sign = 1 if posterior.lead == "1" else -1  # lags are always those of Z₁ from Z₂
        image = cross_correlation(posterior, "location", sign * lags).reshape(LAGS, LAGS)
        drawn = axes.contourf(axis, axis, image, np.linspace(-1.05, 1.05, 22), cmap="RdBu_r")
        axes.axhline(0, color="0.3", linewidth=0.4)
        axes.axvline(0, color="0.3", linewidth=0.4)
        axes.plot(*delay, "X", color="white", markeredgecolor="black", markeredgewidth=0.6)
        axes.set(title=example.label(model), xlabel="Lag in x", ylabel="Lag in y", aspect="equal")
        along = cross_correlation(posterior, "location", sign * axis[:, None] * direction)
        line = "-" if model == "asymmetric" else "--"
        section.plot(axis, along, line, color=STYLES[model][0], label=example.label(model))
    page.colorbar(drawn, ax=maps, ticks=np.linspace(-1, 1, 5), pad=0.02, shrink=0.85)
    section.axvline(0, color="0.3", linewidth=0.4)
    section.axvline(length, color="black", linestyle=":", linewidth=1, label="True delay")
    section.set(title="Along the true delay" if length else "Along x", xlabel="Lag", ylabel="Correlation")
    section.legend(fontsize=8)
    note = "Z₂'s location at s against Z₁'s at s + lag, at the posterior medians. Cross: the true delay."
    finish(page, title, [*example.notes, note], path)
