"""The parameters from which rules build their command lines. Rules quote each with `:q`."""

import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from jlsgev.resources import workflow_root
from jlsgev.workflow.code import code_digest


def job(script: str) -> Callable[..., list[str]]:
    """The words that run `scripts/<script>.py`, with a flag for each named input and output."""

    def words(wildcards: Any, input: Any, output: Any, threads: int) -> list[str]:
        flags = ["--threads", str(threads)]
        for name, files in (*input.items(), *output.items()):
            if files:
                flags += [f"--{name}", *map(str, [files] if isinstance(files, str) else files)]
        return [sys.executable, str(_script(script)), *flags]

    return words


def code(script: str, *skip: str) -> Callable[[Any], str]:
    """A parameter that changes with the script and what it imports, apart from the modules in `skip`."""
    digest = cache(lambda: code_digest(_script(script), skip))
    return lambda wildcards: digest()


def as_json(value: Any) -> Callable[[Any], str]:
    """`value` may be a function of the wildcards. Plain text would have its braces read as wildcards."""
    return lambda wildcards: to_json(value(wildcards) if callable(value) else value).decode()


def _script(name: str) -> Path:
    return workflow_root() / "scripts" / f"{name}.py"
