"""Copy a run's results into the folder that is committed."""

import json
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from jlsgev.core.errors import InputError
from jlsgev.core.resources import workflow_root
from jlsgev.paper.provenance import provenance

MOST_BYTES, MOST_BYTES_IN_A_FILE = 10_000_000, 1_500_000
REFERENCE = Path("results", "reference")
README = """\
# Reference results

Written by the workflow's `reference` target from the run `{run}`; do not edit.
[docs/paper.md](../../docs/paper.md) describes every file, and [provenance.json](provenance.json) the run.

- [Beside the paper](comparison/README.md): a verdict on each claim, and every number
- [Simulation tables](tables/simulation/README.md)
- [Application tables](tables/application/README.md)
- [Figures](figures)

{headline}"""


def export_reference(
    config: dict[str, Any],
    simulation: Path,
    application: Path,
    comparison: Path,
    figures: list[Path],
    fits: Path,
    station_fits: Path,
    timings: Path | None = None,
    coverage: list[Path] = [],  # noqa: B006 (never changed; `run` recognises only this annotation)
) -> None:
    """The folder is replaced only once the new one is complete and has passed its checks."""
    copies = {"simulation.csv": simulation / "summary.csv", "application.csv": application / "summary.csv"}
    copies |= {f"figures/{path.name}": path for path in figures}
    for name, folder in (
        ("tables/simulation", simulation),
        ("tables/application", application),
        ("comparison", comparison),
    ):
        wanted = (path for path in folder.iterdir() if path.suffix in (".csv", ".md", ".tex"))
        copies |= {f"{name}/{path.name}": path for path in wanted if path.name != "summary.csv"}
    for table in coverage:  # results/<run>/tables/simulation/coverage.csv
        forms = (table.with_suffix(suffix) for suffix in (".csv", ".md", ".tex"))
        copies |= {f"tables/coverage/{table.parents[2].name}{path.suffix}": path for path in forms}
    if timings:
        copies["benchmark.csv"] = timings
    else:
        print(
            "Warning: this run has no benchmark, so the reference will have no benchmark.csv.",
            file=sys.stderr,
        )

    about = provenance(config, {"simulation": fits, "application": station_fits})
    headline = (comparison / "headline.md").read_text(encoding="utf-8")
    REFERENCE.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=REFERENCE.parent) as scratch:
        staged = Path(scratch, "new")
        for name, source in copies.items():
            (staged / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, staged / name)
        (staged / "provenance.json").write_text(json.dumps(about, indent=2) + "\n", encoding="utf-8")
        (staged / "README.md").write_text(
            README.format(run=config["run"], headline=headline), encoding="utf-8"
        )
        check_fit_to_commit(staged)
        if REFERENCE.exists():
            REFERENCE.rename(Path(scratch, "old"))
        staged.rename(REFERENCE)


def check_fit_to_commit(folder: Path) -> None:
    local = {Path.cwd(), Path.home(), workflow_root(), Path(sys.prefix)}
    marks = [f"{path}/".encode() for path in local if path != path.parent]
    total = 0
    for file in sorted(path for path in folder.rglob("*") if path.is_file()):
        content, name = file.read_bytes(), file.relative_to(folder)
        total += len(content)
        if len(content) > MOST_BYTES_IN_A_FILE:
            raise InputError(
                f"{name} has {len(content):,} bytes; a reference file may have {MOST_BYTES_IN_A_FILE:,}."
            )
        if found := [mark for mark in marks if mark in content]:
            raise InputError(f"{name} names the folder {found[0].decode()}, which must not be committed.")
    if total >= MOST_BYTES:
        raise InputError(f"The reference would have {total:,} bytes; it must stay under {MOST_BYTES:,}.")
