"""The parts of the station data that are fitted."""

from typing import Annotated

from pydantic import Field

from jlsgev.core.settings import Strict, Varying
from jlsgev.records.settings import Months, Years


class Case(Strict):
    name: Annotated[str, Field(pattern=r"^\w+$", coerce_numbers_to_str=True)] = "all"
    varying: Varying = "location_scale"
    months: Months = ()
    years: Years | None = None
    prefer_years: bool = False  # fit annual extremes if the records are long enough

    @property
    def folder(self) -> str:
        return f"{self.name}-{self.varying}"
