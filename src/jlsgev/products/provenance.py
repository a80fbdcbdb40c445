"""What made a result, and what must be said wherever it goes."""

import shlex
import sys
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from jlsgev.posterior.fitted import Posterior

REFERENCE = (
    "MacDonald, Lee, Foley and Lee, A Dimension-Reduced Multivariate Spatial Model for Extreme Events, "
    "arXiv 2501.13070"
)


def program() -> str:
    return f"jlsgev {version('jlsgev')}"


def command() -> str | None:
    """None if a script or the workflow called the package."""
    if not sys.argv or Path(sys.argv[0]).stem != "jlsgev":
        return None
    return shlex.join(["jlsgev", *sys.argv[1:]]).encode(errors="replace").decode()


def history() -> str:
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {command() or 'jlsgev, called from Python'}"


def file_metadata(posterior: Posterior) -> dict[str, str]:
    title = "Return levels" + " (synthetic data)" * posterior.synthetic
    about = {"title": title, "source": program(), "history": history(), "references": REFERENCE}
    return about | ({"warning": " ".join(posterior.alarms)} if posterior.alarms else {})
