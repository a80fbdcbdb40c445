import numpy as np
import pytest
from known_truth import PLAIN, fitted_at_stations, pair, true_location, variable

from jlsgev.core.errors import InputError
from jlsgev.core.maxima import Maxima
from jlsgev.core.settings import ModelSettings, SamplerSettings
from jlsgev.inference.fit import fit_model
from jlsgev.inference.nuts import kriging
from jlsgev.model.basis import matern, squared_distances

SHORT = SamplerSettings(draws=400, target_acceptance=0.9)


def test_large_data_are_refused():
    with pytest.raises(InputError, match=r"at most 400 stations.*have 450"):
        fit_model(pair((400, 50), years=3), ModelSettings(**PLAIN, model="full_gp"), SHORT, seed=1)


def test_terms_that_it_lacks_are_all_named():
    data, laplace = pair((20, 12), years=3, monthly=True), SamplerSettings(engine="laplace")
    wanted = "engine to nuts, seasons to 0, covariates to none, site_term to false, shared_storms to false"
    with pytest.raises(InputError, match=wanted):
        fit_model(data, ModelSettings(model="full_gp"), laplace, seed=1)


def test_draws_between_stations_follow_the_cokriging_formula():
    rng, draws = np.random.default_rng(3), 1500
    places, owner = rng.random((8, 2)), np.repeat([0, 1], [5, 3])
    values, mixing = rng.normal(size=8), np.array([[1.0, 0], [-0.8, 0.5]])
    basis = kriging.station_basis(np.zeros(2), 1.0, places, 0.4)  # not the draws' own range
    coefficients = kriging.surface_coefficients(
        basis, owner, np.tile(values, (draws, 1)), np.tile(mixing, (draws, 1, 1)), np.full(draws, 0.3), 2, rng
    )
    points, whose = np.vstack([places, rng.uniform(0.1, 0.9, (6, 2))]), np.r_[owner, [0, 1] * 3]
    own = coefficients[:, whose]
    found = own[..., 0] + np.einsum("dpf,pf->dp", own[..., 1:], basis.evaluate(points).toarray())

    covariance = (mixing @ mixing.T)[np.ix_(whose, whose)] * matern(
        np.sqrt(squared_distances(points, points)) / 0.3
    )
    covariance += 4 * np.equal.outer(whose, whose)
    weights = np.linalg.solve(covariance[:8, :8], covariance[:8, 8:])
    sd = np.sqrt((covariance[8:, 8:] - covariance[8:, :8] @ weights).diagonal())
    np.testing.assert_allclose(found[:, :8], np.tile(values, (draws, 1)), atol=0.01)
    np.testing.assert_array_less(np.abs(found[:, 8:].mean(axis=0) - values @ weights), 0.15 * sd)
    np.testing.assert_allclose(found[:, 8:].std(axis=0), sd, rtol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "varying"),
    [(pair((15, 10), years=15), "location"), (Maxima((variable("rain", 15, 15),)), "location_scale")],
    ids=["two variables", "one variable"],
)
def test_the_truth_is_recovered(data, varying):
    posterior = fit_model(data, ModelSettings(**PLAIN, model="full_gp", varying=varying), SHORT, seed=1)
    assert posterior.diagnostics.converged
    for own, shape in zip(posterior.variables, (0.15, -0.1), strict=False):
        location = fitted_at_stations(posterior, own.name)
        errors = (location.mean(axis=0) - true_location(own.name, own.sites.xy)) / location.std(axis=0)
        assert 0.5 < np.sqrt(np.mean(errors**2)) < 1.6
        assert np.exp(fitted_at_stations(posterior, own.name, 1).mean()) == pytest.approx(2, rel=0.15)
        assert abs(own.shape.mean() - shape) < 3 * own.shape.std()
    assert ("correlation_location" in posterior.hyperparameters) == (len(data.variables) == 2)
