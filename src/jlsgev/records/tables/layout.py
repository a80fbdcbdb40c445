"""What the columns of a table hold: declared for a service's files, and inferred for any other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Flag:
    """A column that qualifies values. Its codes are regular expressions, each with its words for the summary.

    `column` holds the names that it may have, parted by |. In them, {} is the column of values, and > is the
    one after it if that is named like a flag.
    """

    column: str
    dropped: Mapping[str, str] = field(default_factory=dict)
    kept: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Series:
    """A column of values, given by its place or by the names that it may have, parted by |."""

    column: int | str
    variable: str | None = None  # None if a column names the variable of each row
    units: str | None = None
    flags: tuple[Flag, ...] = ()
    usual: bool = True  # read without being named in --variables
    per_unit: int = 1  # 10 for tenths
    only_where: Mapping[str, str] = field(default_factory=dict)  # column -> regular expression
    # What the header says of the values:
    station: str | None = None
    year: int | None = None
    period: int | None = None
    day: int | None = None
    minima: bool | None = None


@dataclass(frozen=True)
class Layout:
    """One of a service's tables. Without a date or a year among its roles, it lists stations."""

    service: str
    signature: tuple[str, ...] = ()  # the columns that identify it
    roles: Mapping[str, str] = field(default_factory=dict)  # role -> column
    series: tuple[Series, ...] = ()
    above: Mapping[str, str] = field(default_factory=dict)  # role -> regular expression, above the header
    missing: str | None = None  # a regular expression for further texts that mean no value
    day_first: bool | None = None
    decimal: Literal["point", "comma"] | None = None
    whole: Literal["month", "year"] | None = None  # the block that a row's date stands for
    year_start: int = 1  # of those years
    fallback: bool = False  # these places count only where nothing else places a station
