"""What a user says about a data file, where the file itself leaves doubt."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Self

from drivers.errors import InputError
from drivers.files.series import YEARS
from drivers.files.tables.zones import parse_zone

_CHOICES = {
    "dates": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "stamps": ("start", "end"),
    "cumulative": ("yes", "no"),
}


@dataclass(frozen=True)
class Hints:
    """Each field is the option of the same name. A column is a heading, or a number from 1."""

    sheet: str | None = None
    time: str | None = None
    heat: str | None = None
    cold: str | None = None
    temperature: str | None = None
    price: str | None = None
    sun: str | None = None
    wind: str | None = None
    where: tuple[str, ...] = ()
    year: int | None = None
    unit: str | None = None
    zone: str | None = None
    dates: str | None = None
    decimal: str | None = None
    stamps: str | None = None
    cumulative: bool | None = None
    scale: float = 1.0

    @classmethod
    def parse(cls, options: Iterable[str]) -> Self:
        """Hints from texts such as `zone=UTC-7` and `heat=Meter 2`."""
        names = [field.name for field in fields(cls)]
        given: dict[str, Any] = {}
        for option in options:
            name, _, text = (part.strip() for part in option.partition("="))
            if name not in names or not text:
                raise InputError(
                    f"option {option!r}: write NAME=VALUE, with a name from {', '.join(names)}"
                )
            if name == "where" and "=" not in text:
                raise InputError(f"option {option!r}: write where=COLUMN=VALUE")
            if name in given and name != "where":
                raise InputError(f"option {name} is given twice")
            given[name] = (*given.get(name, ()), text) if name == "where" else _value(name, text)
        return cls(**given)

    def options(self) -> list[str]:
        """The texts that `parse` would make these hints of."""
        given = {k: v for k, v in vars(self).items() if v != getattr(Hints, k) and k != "where"}
        if self.cumulative is not None:
            given["cumulative"] = "yes" if self.cumulative else "no"
        return [f"{k}={v}" for k, v in (*given.items(), *(("where", w) for w in self.where))]

    def forbid(self, kind: str, *names: str) -> None:
        """Refuse options that would have no effect on this kind of file."""
        for name in names:
            if getattr(self, name) != getattr(Hints, name):
                raise InputError(f"option {name} does not apply to {kind}")


def _value(name: str, text: str) -> str | bool | float:
    if name in _CHOICES:
        if text.lower() not in _CHOICES[name]:
            raise InputError(f"option {name}={text}: must be {' or '.join(_CHOICES[name])}")
        return text.lower() == "yes" if name == "cumulative" else text.lower()
    if name == "zone":
        parse_zone(text)
    if name == "year":
        if not (text.isdecimal() and len(text) == 4 and int(text) in YEARS):
            raise InputError(f"option year={text}: must be from {YEARS[0]} to {YEARS[-1]}")
        return int(text)
    if name != "scale":
        return text
    try:
        scale = float(text)
    except ValueError:
        scale = math.nan
    if not 0 < scale <= 1e9:
        raise InputError(f"option scale={text}: must be a number above 0 and up to 1e9")
    return scale
