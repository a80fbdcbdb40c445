"""The marginal likelihood that tunes the hyperparameters, against dense algebra and finite differences."""

import numpy as np
import pytest
from known_truth import approximation, pair
from scipy.linalg import block_diag

from jlsgev.core.settings import COREGIONALIZATION
from jlsgev.inference.laplace.summary import summarise


@pytest.fixture(scope="module")
def fit():
    return approximation(
        pair((40, 20), years=6, monthly=True), levels=2, seasons=1, trend=True, **COREGIONALIZATION
    )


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
    variance = np.bincount(layout.site_channels, summary.prior.site_sd**2, len(layout.channels))
    curvature, variance = block_diag(*summary.raw.curvature), np.tile(variance, layout.sites)
    damping = np.linalg.inv(np.eye(len(curvature)) + curvature * variance)
    found = summarise(layout, summary.raw, summary.prior).total
    np.testing.assert_allclose(found.curvature, design.T @ damping @ curvature @ design, atol=1e-6)
    np.testing.assert_allclose(found.linear, design.T @ damping @ summary.raw.linear.ravel(), atol=1e-6)
