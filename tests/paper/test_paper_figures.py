from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from made_results import CASES, make_results, make_stations, make_study, write_application, write_study
from matplotlib.figure import Figure
from matplotlib.image import imread

from jlsgev.core.settings import PAPER_TERMS, ModelSettings, SamplerSettings
from jlsgev.inference.fit import fit_model
from jlsgev.paper.comparison.resampling import resample_application
from jlsgev.paper.figures import maps, page, study, surfaces
from jlsgev.posterior.store import save_posterior
from jlsgev.products.settings import ProductSettings
from jlsgev.records.data import save_stations
from jlsgev.records.selection import load_case
from jlsgev.simulation.generate import generate

STUDY = make_study([19], ["asymmetric"], training_sites=1000, held_out_sites=1)
COARSE = ProductSettings(grid_cells=10)


def fit(data, path, varying="location", converged=True):
    model = ModelSettings(**PAPER_TERMS | {"levels": 2}, varying=varying)
    posterior = fit_model(data, model, SamplerSettings(engine="laplace", chains=1, draws=20), seed=1)
    save_posterior(replace(posterior, diagnostics=replace(posterior.diagnostics, converged=converged)), path)


@pytest.fixture
def drawn(monkeypatch):
    """The figures that are finished, without the cost of rendering them."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **_: (figures.append(figure), path.touch()))
    return figures


@pytest.fixture(scope="module")
def fits(tmp_path_factory):
    """The first replicate failed, and the second did not converge."""
    folder = tmp_path_factory.mktemp("study")
    path = write_study(folder, STUDY, 2, failed=[(19, 1, "asymmetric")], unconverged=[(19, 2, "asymmetric")])[
        "fits"
    ]
    fit(
        generate(STUDY.scenarios[0], 2, STUDY.seed, STUDY.generator).training,
        folder / "fit.nc",
        converged=False,
    )
    pd.read_csv(path).assign(posterior=["", "fit.nc"]).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def application(tmp_path_factory):
    folder = tmp_path_factory.mktemp("application")
    paths = write_application(folder, make_stations("SYNTH"), failed=["symmetric", "independent"])
    for case in CASES[:2]:
        fit(load_case(paths["stations"], case, 0.2)[1], folder / f"{case.varying}.nc", case.varying)
    table = pd.read_csv(paths["fits"])
    table.assign(posterior=table["varying"] + ".nc").to_csv(paths["fits"], index=False)
    return paths


def foot(figure):
    return " ".join(figure.get_supxlabel().split())


def test_a_figure_is_saved_as_png_and_pdf(tmp_path):
    page.finish_empty("Title", "Reason", tmp_path / "a.png")
    assert imread(tmp_path / "a.png").shape[:2] == (200, 1400)
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_surfaces_show_the_truth_of_the_fitted_replicate_on_shared_scales(fits, drawn, tmp_path):
    surfaces.plot_surfaces(STUDY, fits, tmp_path / "a.png")
    images = {axes.get_title(): axes.images[0] for axes in drawn[0].axes if axes.images}
    for quantity in ("Z₁ location", "Z₂ location", "Z₁ 100-year level", "Z₂ 100-year level"):
        assert images[f"True {quantity}"].get_clim() == images[f"Predicted {quantity}"].get_clim()
    true, predicted = (images[f"{kind} Z₁ location"].get_array().ravel() for kind in ("True", "Predicted"))
    assert np.corrcoef(true, predicted)[0, 1] > 0.7
    assert all(
        words in foot(drawn[0]) for words in ("Synthetic", "replicate 2", "fit failed", "not converge")
    )


def test_the_other_examples_cope_with_a_single_model(fits, drawn, tmp_path):
    surfaces.plot_proof_of_concept(STUDY, fits, tmp_path / "a.png")
    study.plot_cross_correlation(STUDY, fits, tmp_path / "b.png")
    assert drawn[0].axes[4].get_title() == "At its 20 sites"
    assert drawn[-1].axes[0].get_title() == "Asymmetric†"


def test_a_figure_without_a_fit_says_why(drawn, tmp_path):
    fits = write_study(tmp_path, STUDY, 1, failed=[(19, 1, "asymmetric")])["fits"]
    surfaces.plot_surfaces(STUDY, fits, tmp_path / "a.png")
    assert not drawn[0].axes
    assert "failed" in foot(drawn[0])


def test_errors_are_plotted_beside_the_published_ones(drawn, tmp_path):
    results = make_results(
        tmp_path, make_study([1, 4, 20]), replicates=1, noise=0, level=lambda one, *_: one.scenario
    )
    study.plot_errors(results, tmp_path / "a.png")
    (axes,) = (axes for axes in drawn[0].axes if axes.get_title() == "Asymmetric data, location and scale")
    lines = [list(line.get_ydata()) for line in axes.lines]
    assert [4, 20] in lines
    assert [2.592, 3.309] in lines


def test_both_model_forms_share_a_variables_colour_scale(application, drawn, tmp_path):
    maps.plot_levels(CASES[:2], COARSE, application["stations"], application["fits"], tmp_path / "a.png")
    limits = [axes.images[0].get_clim() for axes in drawn[0].axes if axes.images]
    assert limits[0] == limits[2] != limits[1] == limits[3]
    assert "SYNTHETIC" in drawn[0].get_suptitle()


def test_the_legend_of_the_stations_lies_off_the_map(application, drawn, tmp_path):
    maps.plot_stations(application["stations"], COARSE, tmp_path / "a.png")
    drawn[0].draw_without_rendering()
    axes = drawn[0].axes[0]
    assert not axes.get_legend().get_window_extent().overlaps(axes.get_window_extent())


def test_the_irma_map_shows_that_month_alone(drawn, tmp_path):
    for years in (range(2016, 2019), range(2000, 2002)):
        save_stations(make_stations(years=years), tmp_path / "s.parquet")
        maps.plot_irma(tmp_path / "s.parquet", COARSE, tmp_path / "a.png")
    month = make_stations(years=range(2016, 2019)).blocks.query(
        "year == 2017 and month == 9 and variable == 'PRCP'"
    )
    assert list(drawn[0].axes[0].collections[-1].get_array()) == pytest.approx(sorted(month["value"]))
    assert "no values for that month" in foot(drawn[-1])


def test_resampled_scores_are_in_the_units_of_the_tables(application, tmp_path):
    resample_application(CASES[0], 0.2, application["stations"], application["fits"], tmp_path / "r.csv")
    scores = pd.read_csv(tmp_path / "r.csv").query("variable == 'temperature' and metric == 'logs'")
    assert scores["unit"].value_counts().to_dict() == {"station": 3, "year": 6}
    # The median of minus the log density of a standard Gumbel variate is 1.27; the scale is 40 tenths.
    assert scores["value"].to_numpy() == pytest.approx(1.27 + np.log(40), abs=0.15)
