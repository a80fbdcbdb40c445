"""The marginal likelihood that tunes the hyperparameters, against dense algebra and finite differences."""

import numpy as np
import pytest
from known_truth import approximation, pair
from scipy.linalg import block_diag

from jlsgev.inference.laplace.newton import channels_at
from jlsgev.inference.laplace.summary import summarise


@pytest.fixture(scope="module")
def fit():
    return approximation(pair((40, 20), years=6, monthly=True), levels=2, seasons=1, trend=True)[0]


@pytest.mark.parametrize("index", [0, 1])
def test_gradient_and_sensitivity_agree_with_differences(fit, index):
    evidence, tuned = fit.stages[index].evidence, fit.stages[index].at
    values = tuned.values + 0.02
    found = evidence.curvature(evidence.evaluate(tuned.summary, values))
    for position, step in enumerate(1e-4 * np.eye(len(values))):
        up, down = (evidence.evaluate(tuned.summary, values + move) for move in (step, -step))
        assert found.gradient[position] == pytest.approx((up.height - down.height) / 2e-4, rel=2e-3, abs=2e-3)
        np.testing.assert_allclose(
            found.sensitivity[:, position], (up.mean - down.mean) / 2e-4, rtol=0.01, atol=2e-3
        )


def test_integrating_out_the_site_term_agrees_with_dense_algebra(fit):
    layout, summary = fit.likelihoods[1].layout, fit.mode.summaries[1]
    design = layout.to_sites(np.eye(layout.size)).reshape(-1, layout.size)
    curvature, variance = block_diag(*summary.raw.curvature), np.tile(summary.site_sd**2, layout.sites)
    damping = np.linalg.inv(np.eye(len(curvature)) + curvature * variance)
    found = summarise(layout, summary.raw, summary.site_sd).total
    np.testing.assert_allclose(found.curvature, design.T @ damping @ curvature @ design, atol=1e-6)
    np.testing.assert_allclose(found.linear, design.T @ damping @ summary.raw.linear.ravel(), atol=1e-6)


def test_the_expansion_agrees_with_differences_of_the_likelihood(fit):
    likelihood = fit.likelihoods[0]
    channels = channels_at(likelihood, fit.mode.points[0])
    move = 1e-4 * np.random.default_rng(0).normal(size=channels.shape)
    move[:, -1] = 1e-4  # all stations share the shape
    gradient, curvature = likelihood.expand(channels)
    down, here, up = (likelihood.value(channels + sign * move) for sign in (-1, 0, 1))
    assert np.vdot(gradient, move) == pytest.approx((up - down) / 2, rel=1e-3)
    assert np.einsum("sa,sab,sb", move, curvature, move) == pytest.approx(2 * here - up - down, rel=1e-4)
