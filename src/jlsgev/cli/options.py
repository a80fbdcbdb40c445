"""What the commands share: turning options into values and settings, and printing warnings."""

import argparse
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeVar

from jlsgev.core.errors import InputError

if TYPE_CHECKING:
    from jlsgev.core.settings import Strict

Settings = TypeVar("Settings", bound="Strict")


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers with commas between them, not {text!r}") from None


def settings_from(args: argparse.Namespace, kind: type[Settings], **overrides: object) -> Settings:
    """From the options that are named after its fields and were given."""
    from pydantic import ValidationError

    options = vars(args) | overrides
    given = {key: options[key] for key in kind.model_fields if options.get(key) is not None}
    try:
        return kind(**given)
    except ValidationError as error:
        problem = error.errors()[0]
        flag, cause = str(problem["loc"][0]).replace("_", "-"), problem["msg"].removeprefix("Value error, ")
        raise InputError(f"--{flag} {problem['input']}: {cause}.") from None


def warn(warnings: Sequence[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
