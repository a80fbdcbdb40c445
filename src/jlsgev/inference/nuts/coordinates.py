"""The coordinates in which Stan samples: those where the Laplace approximation is a standard normal."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from jlsgev.core import linalg
from jlsgev.core.arrays import Floats, Ints
from jlsgev.inference.laplace.approximation import Approximation

TERMS = ("log_a11", "log_own", "a21", "tied")  # the hyperparameters that Stan samples, in its order


@dataclass(frozen=True)
class Roots:
    """A field's L1, L2 and D: `Cov(d1) = L1 L1'`, `Cov(d2) = L2 L2'` and `Cov(d1, d2) = rho L1 D L2'`."""

    by_variable: list[Floats]
    singular_values: Floats | None  # D; None unless the model is asymmetric


def field_roots(fit: Approximation, field: int) -> Roots:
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
    """Stan's coefficients: fields in multiples of their roots, best-determined entries first."""

    def __init__(self, fit: Approximation) -> None:
        self.fit = fit
        self.roots = [field_roots(fit, field) for field in range(fit.fields)]
        self.sampled = [index for term in TERMS for index in fit.where(term)]
        hyper = np.pad(fit.hyper_mode[self.sampled], (0, len(TERMS) * fit.fields - len(self.sampled)))
        log_a11, log_own, self.a21, self.tied = hyper.reshape(len(TERMS), -1)
        self.sds = np.exp([log_a11, log_own])[: len(fit.likelihoods)]

        self.transforms: list[Floats] = []  # for each variable, from Stan's coefficients to the layout's
        self.positions: list[Ints] = []  # of the layout's entries in Stan's joint vector
        spreads = []
        for index, (likelihood, stage) in enumerate(zip(fit.likelihoods, fit.stages, strict=True)):
            transform, spread = np.eye(likelihood.layout.size), stage.evidence.sds(stage.at.values)[0]
            for field, entries in enumerate(likelihood.layout.fields):
                transform[entries, entries] = self.roots[field].by_variable[index]
                spread[entries] = self._field_spread(index, field)
            curvature = (fit.mode.summaries[index].total.curvature @ transform * transform).sum(axis=0)
            # Eliminating these first keeps the rest of the factor nearly free of the hyperparameters.
            order = np.argsort(-curvature * spread**2, kind="stable")
            self.transforms.append(transform[:, order])
            self.positions.append(fit.parts[index].start + order.argsort())
            spreads.append(spread[order])
        self.spread = np.concatenate(spreads)
        self.transform = block_diag(*self.transforms)
        self.field = np.array(
            [
                [own[f] for f in lik.layout.fields]
                for own, lik in zip(self.positions, fit.likelihoods, strict=True)
            ]
        )
        self.same = [np.linalg.solve(roots.by_variable[-1], roots.by_variable[0]) for roots in self.roots]

    def _field_spread(self, index: int, field: int) -> Floats:
        singular = self.roots[field].singular_values
        missed = 0 if index == 0 or singular is None else self.tied[field] ** 2 * (1 - singular**2)
        return np.sqrt(self.sds[index, field] ** 2 + missed)

    def coefficient_whitening(self) -> dict[str, Floats]:
        """The arguments of `whiten` in the Stan program."""
        fit = self.fit
        mode = np.linalg.solve(self.transform, fit.coefficients)
        centre = np.zeros(len(mode))
        for field, roots in enumerate(self.roots if len(fit.likelihoods) == 2 else []):
            z1 = mode[self.field[0, field]] / self.sds[0, field]
            delayed = 0 if roots.singular_values is None else roots.singular_values * z1
            centre[self.field[1, field]] = (
                self.a21[field] * self.same[field] @ z1 + self.tied[field] * delayed
            )

        # The lead is drawn from its margin, and the follower given the lead.
        half = fit.mode.factor.T @ self.transform
        precision, (lead, *rest) = half.T @ half, fit.parts
        factors = [linalg.cholesky(precision[part, part]) for part in rest]
        explained = [linalg.solve_lower(factor, precision[rest[0], lead]) for factor in factors]
        factors.insert(0, linalg.cholesky(precision[lead, lead] - sum(part.T @ part for part in explained)))
        couplings = [np.tril(factor * factor.diagonal(), -1) for factor in factors]
        diagonal = np.concatenate([factor.diagonal() ** 2 for factor in factors])
        return {
            "mode": mode,
            "slope": (mode - centre) / self.spread**2,
            "information": np.maximum(diagonal - self.spread**-2, 0),
            "lead_coupling": couplings[0],
            "follower_coupling": couplings[1] if rest else np.zeros((0, 0)),
        }

    def hyper_whitening(self) -> dict[str, Floats]:
        """Stan's unbounded hyperparameters: softened sds, `a21 + ridge tied`, and an arcsinh of `tied`."""
        fields, count = self.fit.fields, len(self.sampled)
        covariance = np.linalg.inv(self.fit.hyper_information[np.ix_(self.sampled, self.sampled)])
        sds = self.sds.ravel()
        # The sds' modes in knees. a11 stays linear, like a21 and `tied`, which are proportional to it; the
        # follower's own sd often reaches down to zero.
        softness = np.repeat([4.0, 1.5][: len(self.sds)], fields)
        mode, jacobian = np.zeros(count), np.eye(count)
        mode[: len(sds)] = sds / softness * np.log(np.expm1(softness))
        jacobian[: len(sds), : len(sds)] *= sds / -np.expm1(-softness)
        ridge, width = np.zeros(fields), np.ones(fields)
        a21, tied = 2 * fields + np.arange(fields), 3 * fields + np.arange(fields)
        if count > 3 * fields:
            ridge = -covariance[a21, tied] / covariance[tied, tied]
            width = 2 * np.hypot(
                np.sqrt(covariance[tied, tied]), self.tied
            )  # linear unless `tied` is near zero
            jacobian[a21, tied], jacobian[tied, tied] = ridge, 1 / width
        if count > 2 * fields:
            mode[a21] = self.a21 + ridge * self.tied
        return {
            "hyper_mode": mode,
            "hyper_root": linalg.cholesky(jacobian @ covariance @ jacobian.T),
            "sd_knee": (sds / softness).reshape(-1, fields).T,
            "tied_mode": self.tied,
            "tied_width": width,
            "ridge": ridge,
        }
