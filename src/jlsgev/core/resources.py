"""Find the files that are not Python: the Snakefile, its rules, the configuration and the Stan programs."""

from pathlib import Path


def workflow_root() -> Path:
    """The folder that holds the Snakefile: inside the package once installed, otherwise the checkout."""
    package = Path(__file__).resolve().parents[1]
    bundled = package / "bundled"
    return bundled if bundled.is_dir() else package.parents[1]
