"""The memory (MB) and run time (minutes) that jobs ask a cluster for. See docs/cluster.md."""

from collections.abc import Callable
from math import ceil
from typing import Any

from jlsgev.workflow.plan import files_under


def per_attempt(need: float | Callable[[Any], float]) -> Callable[[Any, int], int]:
    """A number, or a function of the wildcards, doubled with each retry."""
    return lambda wildcards, attempt: ceil((need(wildcards) if callable(need) else need) * 2 ** (attempt - 1))


def per_input_mb(base: float, slope: float) -> Callable[[Any, Any, int], int]:
    """The same, for a need that grows with the input. Snakemake asks again once the input exists."""

    def need(wildcards: Any, input: Any, attempt: int) -> int:
        megabytes = sum(file.stat().st_size for file in files_under(input)) / 1e6
        return per_attempt(base + slope * megabytes)(wildcards, attempt)

    return need
