"""Run a function as a job. Snakemake's `script:` would do the same, at a much higher cost for each start."""

import argparse
import inspect
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, TextIO, get_type_hints

from pydantic import TypeAdapter

from jlsgev.core.errors import JlsgevError


class _Tee:
    """A stream that also writes to the log."""

    def __init__(self, stream: TextIO, log: TextIO) -> None:
        self._stream, self._log = stream, log

    def write(self, text: str) -> int:
        self._stream.write(text)
        return self._stream.flush() or self._log.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def run(job: Callable[..., object]) -> None:
    """Fill each parameter of `job` from the flag of its name, and call it.

    Anything but a path, a list of paths or text is given as JSON. Other flags, such as inputs that are only
    dependencies, are ignored. What the job prints goes to --log, and its warnings to the terminal as well.
    """
    parser = argparse.ArgumentParser(description=job.__doc__, allow_abbrev=False)
    parser.add_argument("--log", type=Path, required=True)
    hints = get_type_hints(job)
    for name, parameter in inspect.signature(job).parameters.items():
        required = parameter.default is parameter.empty
        parser.add_argument(f"--{name}", required=required, default=argparse.SUPPRESS, **_reader(hints[name]))
    arguments = vars(parser.parse_known_args()[0])
    try:
        with (
            arguments.pop("log").open("w", encoding="utf-8", errors="backslashreplace", buffering=1) as log,
            redirect_stdout(log),
            redirect_stderr(_Tee(sys.stderr, log)),
        ):
            succeeded = _attempt(job, arguments)
    except OSError as error:  # the log itself cannot be written
        sys.exit(f"Error: {error}")
    if not succeeded:
        sys.exit(1)


def _reader(hint: Any) -> dict[str, Any]:
    if hint == list[Path]:
        return {"type": Path, "nargs": "*"}
    if hint in (Path, Path | None):
        return {"type": Path}
    return {"type": str if hint is str else TypeAdapter(hint).validate_json}


def _attempt(job: Callable[..., object], arguments: dict[str, Any]) -> bool:
    try:
        job(**arguments)
    except (JlsgevError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
    except Exception:
        traceback.print_exc()
    else:
        return True
    return False
