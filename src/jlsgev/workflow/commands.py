"""The parameters from which rules build their command lines. Rules quote each with `:q`."""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from pydantic_core import to_json

from jlsgev.workflow.code import code_digest, module_file
from jlsgev.workflow.jobs import JOBS


def job(name: str) -> Callable[..., list[str]]:
    """The words that run a job, with a flag for each named input and output."""

    def words(wildcards: Any, input: Any, output: Any, threads: int) -> list[str]:
        flags = ["--threads", str(threads)]
        for flag, files in (*input.items(), *output.items()):
            if files:
                flags += [f"--{flag}", *map(str, [files] if isinstance(files, str) else files)]
        # -P: a file in the user's folder must not shadow a module.
        return [sys.executable, "-P", "-m", "jlsgev.workflow", name, *flags]

    return words


def code(name: str, *skip: str) -> Callable[[Any], str]:
    """A parameter that changes with the job and what it imports, apart from the modules in `skip`."""
    digest = cache(lambda: code_digest(module_file(JOBS[name]), skip))
    return lambda wildcards: digest()


def as_json(value: Any) -> Callable[[Any], str]:
    """`value` may be a function of the wildcards. Plain text would have its braces read as wildcards."""
    return lambda wildcards: to_json(value(wildcards) if callable(value) else value).decode()
