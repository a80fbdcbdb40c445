"""How checks become verdicts. The rule is the same for every claim."""

from collections import Counter
from dataclasses import dataclass
from math import inf

import pandas as pd

from jlsgev.paper.estimates import Estimate
from jlsgev.paper.tables.table import Panel, Table
from jlsgev.paper.troubles import Troubles

OUTCOMES = ("holds", "undecided", "contradicted", "not tested")
RULE = (
    "A check holds if its 95% interval lies wholly in the claimed range, and is contradicted if it lies "
    "wholly outside. Without a standard error it is not tested. A claim is reproduced if all its tested "
    "checks hold, partly reproduced if at least half do, and otherwise not reproduced. The last column "
    "counts the checks that the paper's own figures, taken as exact, would pass."
)


@dataclass(frozen=True)
class Check:
    """That a quantity lies between `above` and `below`."""

    subject: str
    estimate: Estimate
    published: float
    troubles: Troubles
    above: float = -inf
    below: float = inf

    @property
    def outcome(self) -> str:
        if self.estimate.count < 2:
            return "not tested"
        low, high = self.estimate.value - self.estimate.margin, self.estimate.value + self.estimate.margin
        if self.above < low and high < self.below:
            return "holds"
        return "contradicted" if high < self.above or self.below < low else "undecided"


@dataclass(frozen=True)
class Claim:
    name: str
    statement: str
    checks: list[Check]

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(check.outcome for check in self.checks)
        return {outcome: found[outcome] for outcome in OUTCOMES}

    @property
    def verdict(self) -> str:
        held, untested = self.counts["holds"], self.counts["not tested"]
        tested = len(self.checks) - untested
        if not tested:
            return "not tested"
        verdict = (
            "reproduced"
            if held == tested
            else "partly reproduced"
            if 2 * held >= tested
            else "not reproduced"
        )
        return verdict + " where tested" * bool(untested)


def claim_table(claims: list[Claim], notes: list[str]) -> Table:
    rows, records = [], []
    for claim in claims:
        printed = [check for check in claim.checks if pd.notna(check.published)]
        passed = sum(check.above < check.published < check.below for check in printed)
        marks = Troubles.total(check.troubles for check in claim.checks).marks
        rows.append(
            [
                claim.statement,
                claim.verdict + marks,
                *map(str, claim.counts.values()),
                f"{passed}/{len(printed)}",
            ]
        )
        records.append(
            {"claim": claim.name, "statement": claim.statement, "verdict": claim.verdict}
            | {outcome.replace(" ", "_"): count for outcome, count in claim.counts.items()}
            | {"published_holds": passed, "published_checks": len(printed)}
            | {"uses_failed": any(check.troubles.failed for check in claim.checks)}
            | {"uses_unconverged": any(check.troubles.unconverged for check in claim.checks)}
        )
    panel = Panel(["Claim", "Verdict"], [*OUTCOMES, "paper"], [], rows)
    return Table("claims", "The paper's claims", [panel], [RULE, *notes], pd.DataFrame(records))


def check_frame(claims: list[Claim]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "claim": claim.name,
            "check": check.subject,
            "estimate": check.estimate.value,
            "se": check.estimate.se,
        }
        | {"margin": check.estimate.margin, "above": check.above, "below": check.below}
        | {"outcome": check.outcome, "published": check.published}
        | check.troubles.columns
        for claim in claims
        for check in claim.checks
    )
