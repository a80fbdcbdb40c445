"""The coordinates in which Stan samples: those where the Laplace approximation is a standard normal."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from jlsgev.core import linalg
from jlsgev.core.arrays import Floats, Ints
from jlsgev.inference.laplace.approximation import Approximation
from jlsgev.inference.laplace.coregionalization import JointApproximation

TERMS = (
    "log_a11",
    "log_follower_sd",
    "a21",
    "a22_rho",
)  # the hyperparameters that Stan samples, in its order


@dataclass(frozen=True)
class Roots:
    """A field's L1, L2 and D: `Cov(d1) = L1 L1'`, `Cov(d2) = L2 L2'` and `Cov(d1, d2) = rho L1 D L2'`."""

    by_variable: list[Floats]
    singular_values: Floats | None  # D; None unless the model is asymmetric


def field_roots(fit: JointApproximation, field: int) -> Roots:
    field_range = np.exp(fit.hyper_mode[fit.where("log_range")[field]])
    root = linalg.cholesky(fit.covariance.marginal(field_range))
    if delay := fit.where("delay"):
        cross = fit.covariance.between(fit.covariance.spectrum(field_range), fit.hyper_mode[delay])
        left, singular, right = np.linalg.svd(linalg.solve_lower(root, linalg.solve_lower(root, cross.T).T))
        return Roots([root @ left, root @ right.T], np.minimum(singular, 1))
    # Any rotation of the root will do, so take the one that decouples the likelihood.
    roots = []
    for likelihood, summary in zip(fit.likelihoods, fit.mode.summaries, strict=True):
        entries = likelihood.layout.fields[field]
        roots.append(root @ np.linalg.eigh(root.T @ summary.total.curvature[entries, entries] @ root)[1])
    return Roots(roots, None)


class Coordinates:
    """Stan's coefficients when all spreads are given: each field in multiples of its prior's root."""

    def __init__(self, fit: Approximation) -> None:
        self.fit, [likelihood] = fit, fit.likelihoods
        self.sampled: list[int] = []
        self.spread, self.transform = fit.prior.precision.diagonal() ** -0.5, np.eye(likelihood.layout.size)
        for entries in likelihood.layout.fields:
            factor = linalg.cholesky(fit.prior.precision[entries, entries])
            self.transform[entries, entries] = linalg.solve_lower(
                factor, np.eye(len(factor)), transposed=True
            )
            self.spread[entries] = 1
        self.transforms = [self.transform]  # for each variable, from Stan's coefficients to the layout's
        self.positions: list[Ints] = [np.arange(len(self.spread))]  # of the layout's entries in Stan's vector

    def prior_mean(self, mode: Floats) -> Floats:
        return np.zeros(len(mode))

    def fields(self) -> dict[str, Any]:
        """Stan's data about the fields whose hyperparameters it samples."""
        empty = (
            "field",
            "same",
            "D",
            "hyper_mode",
            "hyper_root",
            "sd_softness",
            "a22_rho_mode",
            "a22_rho_width",
            "ridge",
        )
        return {"terms": 0, "P": 0, "K": 0, "prior_sd": 1} | dict.fromkeys(empty, np.zeros(0, int))

    def coefficient_whitening(self) -> dict[str, Floats]:
        """The arguments of `whiten` in the Stan program."""
        fit = self.fit
        mode = np.linalg.solve(self.transform, fit.coefficients)

        # The lead is drawn from its margin, and the follower given the lead.
        half = fit.mode.factor.T @ self.transform
        precision, (lead, *rest) = half.T @ half, fit.mode.parts
        factors = [linalg.cholesky(precision[part, part]) for part in rest]
        explained = [linalg.solve_lower(factor, precision[rest[0], lead]) for factor in factors]
        factors.insert(0, linalg.cholesky(precision[lead, lead] - sum(part.T @ part for part in explained)))
        couplings = [np.tril(factor * factor.diagonal(), -1) for factor in factors]
        diagonal = np.concatenate([factor.diagonal() ** 2 for factor in factors])
        return {
            "mode": mode,
            "slope": (mode - self.prior_mean(mode)) / self.spread**2,
            "information": np.maximum(diagonal - self.spread**-2, 0),
            "lead_coupling": couplings[0],
            "follower_coupling": couplings[1] if rest else np.zeros((0, 0)),
        }


class JointCoordinates(Coordinates):
    """The paper's: fields in multiples of their roots, best-determined entries first."""

    fit: JointApproximation

    def __init__(self, fit: JointApproximation) -> None:
        self.fit = fit
        self.roots = [field_roots(fit, field) for field in range(fit.fields)]
        self.sampled = [index for term in TERMS for index in fit.where(term)]
        hyper = np.pad(fit.hyper_mode[self.sampled], (0, len(TERMS) * fit.fields - len(self.sampled)))
        log_a11, log_follower_sd, self.a21, self.a22_rho = hyper.reshape(len(TERMS), -1)
        self.sds = np.exp([log_a11, log_follower_sd])[: len(fit.likelihoods)]

        self.transforms, self.positions, spreads = [], [], []
        for index, (likelihood, stage) in enumerate(zip(fit.likelihoods, fit.stages, strict=True)):
            transform, spread = np.eye(likelihood.layout.size), stage.evidence.sds(stage.at.values)[0]
            for field, entries in enumerate(likelihood.layout.fields):
                transform[entries, entries] = self.roots[field].by_variable[index]
                spread[entries] = self._field_spread(index, field)
            curvature = (fit.mode.summaries[index].total.curvature @ transform * transform).sum(axis=0)
            # Eliminating these first keeps the rest of the factor nearly free of the hyperparameters.
            order = np.argsort(-curvature * spread**2, kind="stable")
            self.transforms.append(transform[:, order])
            self.positions.append(fit.mode.parts[index].start + order.argsort())
            spreads.append(spread[order])
        self.spread = np.concatenate(spreads)
        self.transform = block_diag(*self.transforms)
        self.field = np.array(
            [
                [positions[f] for f in lik.layout.fields]
                for positions, lik in zip(self.positions, fit.likelihoods, strict=True)
            ]
        )
        self.same = [np.linalg.solve(roots.by_variable[-1], roots.by_variable[0]) for roots in self.roots]

    def _field_spread(self, index: int, field: int) -> Floats:
        singular = self.roots[field].singular_values
        missed = 0 if index == 0 or singular is None else self.a22_rho[field] ** 2 * (1 - singular**2)
        return np.sqrt(self.sds[index, field] ** 2 + missed)

    def prior_mean(self, mode: Floats) -> Floats:
        centre = np.zeros(len(mode))
        for field, roots in enumerate(self.roots if len(self.fit.likelihoods) == 2 else []):
            z1 = mode[self.field[0, field]] / self.sds[0, field]
            delayed = 0 if roots.singular_values is None else roots.singular_values * z1
            centre[self.field[1, field]] = (
                self.a21[field] * self.same[field] @ z1 + self.a22_rho[field] * delayed
            )
        return centre

    def fields(self) -> dict[str, Any]:
        terms = len(self.sampled) // self.fit.fields
        return self._hyper_whitening() | {
            "terms": terms,
            "P": self.fit.fields,
            "K": self.field.shape[-1],
            "prior_sd": self.fit.prior_sd,
            "field": self.field + 1,
            "same": np.array(self.same if terms > 2 else []),
            "D": np.array([roots.singular_values for roots in self.roots] if terms > 3 else []),
        }

    def _hyper_whitening(self) -> dict[str, Floats]:
        """Unbounded hyperparameters: softened sds, `a21 + ridge a22_rho`, and an arcsinh of `a22_rho`."""
        fields, count = self.fit.fields, len(self.sampled)
        covariance = np.linalg.inv(self.fit.hyper_information[np.ix_(self.sampled, self.sampled)])
        sds = self.sds.ravel()
        # The sds' modes, in units of their softness. a11 stays linear, like a21 and `a22_rho`, which are
        # proportional to it; the follower's sd often reaches down to zero.
        softness = np.repeat([4.0, 1.5][: len(self.sds)], fields)
        mode, jacobian = np.zeros(count), np.eye(count)
        mode[: len(sds)] = sds / softness * np.log(np.expm1(softness))
        jacobian[: len(sds), : len(sds)] *= sds / -np.expm1(-softness)
        ridge, width = np.zeros(fields), np.ones(fields)
        a21, a22_rho = 2 * fields + np.arange(fields), 3 * fields + np.arange(fields)
        if count > 3 * fields:
            ridge = -covariance[a21, a22_rho] / covariance[a22_rho, a22_rho]
            width = 2 * np.hypot(
                np.sqrt(covariance[a22_rho, a22_rho]), self.a22_rho
            )  # linear unless `a22_rho` is near zero
            jacobian[a21, a22_rho], jacobian[a22_rho, a22_rho] = ridge, 1 / width
        if count > 2 * fields:
            mode[a21] = self.a21 + ridge * self.a22_rho
        return {
            "hyper_mode": mode,
            "hyper_root": linalg.cholesky(jacobian @ covariance @ jacobian.T),
            "sd_softness": (sds / softness).reshape(-1, fields).T,
            "a22_rho_mode": self.a22_rho,
            "a22_rho_width": width,
            "ridge": ridge,
        }


def coordinates_for(fit: Approximation) -> Coordinates:
    return JointCoordinates(fit) if isinstance(fit, JointApproximation) else Coordinates(fit)
