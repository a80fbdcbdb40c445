"""Score once, keeping the scores beside the posterior."""

from pathlib import Path

from jlsgev.core.arrays import Floats
from jlsgev.core.maxima import Maxima
from jlsgev.posterior.store import load_posterior
from jlsgev.workflow.failures import MACHINE_FAULTS, failed
from jlsgev.workflow.keys import content_key, remove_superseded
from jlsgev.workflow.metrics import metrics
from jlsgev.workflow.outcomes import Outcome, load_outcomes, save_outcomes


def score_once(
    outcome: Outcome, held_out: Maxima, truth: dict[str, Floats] | None, root: Path, code: str
) -> Outcome:
    if outcome.failure:
        return outcome
    stem = (root / outcome.posterior).with_suffix(".scores")
    receipt = Path(f"{stem}-{content_key(held_out, truth, code)}.json")
    if receipt.exists():
        print(f"{outcome.name}: already scored")
        return load_outcomes(receipt)[0]

    remove_superseded(stem)
    print(f"{outcome.name}: scoring")
    posterior = load_posterior(outcome.posterior_file(root))
    try:
        outcome = outcome.model_copy(update={"scores": metrics(posterior, held_out, truth)})
    except MACHINE_FAULTS:
        raise
    except Exception as error:
        return failed(outcome, error, "scoring")
    save_outcomes([outcome], receipt)
    return outcome
