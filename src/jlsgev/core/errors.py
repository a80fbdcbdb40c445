"""The errors that are shown to users as a message, without a traceback."""

from collections.abc import Collection
from itertools import islice


class JlsgevError(Exception):
    """A problem whose message names the cause and, where there is one, the remedy."""


class InputError(JlsgevError, ValueError):
    """Data or settings that cannot be used."""


class FitError(JlsgevError, RuntimeError):
    """A model that could not be fitted to the data."""


def listed(names: Collection[str], most: int = 5) -> str:
    """For a message."""
    return ", ".join(islice(names, most)) + (f" and {len(names) - most} more" if len(names) > most else "")
