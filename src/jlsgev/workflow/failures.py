"""Tell a fit that fails, which is a result, from a machine that fails, which calls for another attempt."""

import sys
import traceback
from concurrent.futures import BrokenExecutor

from jlsgev.core.errors import JlsgevError
from jlsgev.inference.nuts.toolchain.errors import BuildError
from jlsgev.workflow.outcomes import Outcome

MACHINE_FAULTS = (OSError, MemoryError, ImportError, BrokenExecutor, BuildError)


def failed(outcome: Outcome, error: Exception, stage: str) -> Outcome:
    cause = str(error) if isinstance(error, JlsgevError) else f"{type(error).__name__}: {error}"
    failure = f"{stage} failed: {' '.join(cause.split())}"
    print(f"Warning: {outcome.name}: {failure}", file=sys.stderr)
    traceback.print_exception(error, file=sys.stdout)
    return outcome.model_copy(update={"converged": False, "failure": failure})
