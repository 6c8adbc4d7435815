"""A table's titles, header and cells, and the means to choose among its columns and rows."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from drivers.errors import InputError
from drivers.files.series import Flags, Floats, Ints, Place, Readings, counted
from drivers.files.tables.cells import MISSING, kind_of
from drivers.files.tables.lines import SAMPLE, Cells, Row

UNIT_WORDS = "units?|uom|eenheid|einheit|currency|valuta"
_UNIT = re.compile(
    r"[\[( ]*([kmg]?(wh?|j)|[km]*btu|mbh|tons?|therms?|eur|€|ct|°|k?m|mph|kn(ots)?|kts?|kph|%"
    r"|m[3³]|l/(s|min|h)|gpm|bar|k?pa|(°|deg|degrees?|grad)? ?([cfk]|celsius|fahrenheit|kelvin))"
    r"([-/ ]?(h|hrs?|hours?|[km]wh|[cfs]|c?m\^?[2²]))?[\]) ]*",
    re.IGNORECASE,
)


@dataclass
class Table:
    """Every row is as wide as the header, which is blank if the file has none."""

    titles: list[Row]
    header: Row
    cells: Cells
    lines: Ints
    separator: str = ","
    notes: list[str] = field(default_factory=list)

    @property
    def columns(self) -> range:
        return range(len(self.header.cells))

    def note(self, text: str, *, first: bool = False) -> None:
        self.notes.insert(
            0 if first else len(self.notes), f"{self.header.origin.path.name}: {text}."
        )

    def note_unread(self, columns: Iterable[int]) -> None:
        if names := [repr(self.name(c)[:60]) for c in columns if self.sample(c)]:
            self.note(f"did not read {', '.join(names)}")

    def error(self, index: Place, cause: str) -> InputError:
        return self.header._replace(line=int(self.lines[index])).error(cause)

    def readings(self, hours: Floats, values: Floats) -> Readings:
        return Readings.of(self.header.origin, hours, values, self.lines)

    def keep(self, rows: Flags) -> None:
        self.cells, self.lines = self.cells[rows], self.lines[rows]

    def name(self, column: int) -> str:
        return self.header.cells[column] or f"column {column + 1}"

    def listed(self, columns: Sequence[int], joint: str = ", ") -> str:
        return listed([self.name(column) for column in columns], joint)

    def words(self, column: int) -> set[str]:
        return words(self.header.cells[column])

    def says(self, column: int, pattern: str) -> bool:
        return says(self.header.cells[column], pattern)

    def sample(self, column: int) -> list[str]:
        """Some of the column's cells, from all through the file, without missing values."""
        cells = self.cells[:, column]
        some = [each.strip() for each in cells[:: len(cells) // SAMPLE + 1 | 1]]
        if not (found := [each for each in some if each.lower() not in MISSING]):
            found = [
                each.strip() for each in pd.unique(cells) if each.strip().lower() not in MISSING
            ]
        return found[:SAMPLE]

    def is_numeric(self, column: int) -> bool:
        return any(kind_of(cell) == "number" for cell in self.sample(column))

    def find(self, option: str, name: str) -> int:
        """The column that an option names, by its heading or its number."""
        found = [c for c in self.columns if self.name(c).lower() == " ".join(name.lower().split())]
        found = found or [c for c in self.columns if str(c + 1) == name]
        if len(found) != 1:
            raise self.header.error(
                f"the option {option}={name} names {counted(len(found), 'column')}; "
                f"give the heading or the number of one of {self.listed(self.columns)}"
            )
        return found[0]

    def only(self, columns: Sequence[int], content: str, option: str) -> int:
        if len(columns) == 1:
            return columns[0]
        cause = f"no column holds {content}, among {self.listed(self.columns)}"
        if columns:
            cause = f"columns {self.listed(columns, ' and ')} could each hold {content}"
        raise self.header.error(f"{cause}; add the option {option}=COLUMN")

    def pick(self, where: Sequence[str], *, may_be_none: bool = False) -> None:
        """Keep the rows that these options, like `Area=NL`, name."""
        for name, _, value in (each.partition("=") for each in where):
            codes, found = pd.factorize(self.cells[:, self.find("where", name.strip())])
            matches = [
                n for n, each in enumerate(found) if each.strip().lower() == value.strip().lower()
            ]
            if not (matches or may_be_none):
                raise self.header.error(
                    f"no row has {value!r} as its {name}, only {listed(list(found))}"
                )
            self.keep(pd.Series(codes).isin(matches).to_numpy())

    def stated(self, *keys: str) -> str | None:
        """From two titles of which one has keys, and the next their values."""
        for names, values in zip(self.titles, self.titles[1:], strict=False):
            for name, value in zip(names.cells, values.cells, strict=False):
                if name.lower() in keys:
                    return value
        return None

    def unit_labels(self, column: int, in_cells: str) -> list[tuple[Row, str]]:
        """The texts that may state this column's own unit, nearest first."""
        beside = []
        for other in self.columns:
            if self.words(other) and all(says(word, UNIT_WORDS) for word in self.words(other)):
                stated = [unit for unit in pd.unique(self.cells[:, other]) if unit.strip()]
                for unit in stated[1:]:
                    index = list(self.cells[:, other]).index(unit)
                    raise self.error(index, f"the unit changes to {unit[:40]!r}; export one unit")
                beside += [(other, unit) for unit in stated]
        # Where each column of values has a column of units, its own follows it.
        units = [u for c, u in beside if c == column + 1] or [u for _, u in beside]
        return [
            (self.header, f"{self.header.cells[column]} {in_cells}".strip()),
            (self.header._replace(line=int(self.lines[0])), " ".join(units)),
            *self._units_above(column)[-1:],
        ]

    def _units_above(self, column: int) -> list[tuple[Row, str]]:
        """The units straight above a heading, and then those in a title that names the column."""
        own, above, naming = self.words(column), [], []
        for title in self.titles:
            if len(title.cells) >= len(self.columns):
                above.append((title, title.cells[column]))
            if own and any(own <= words(cell) for cell in title.cells):
                brackets = re.findall(r"[(\[].*?[)\]]", " ".join(title.cells))
                naming += [(title, part) for part in title.cells + brackets]
        return [(title, text) for title, text in above + naming if is_unit(text)]

    def label(self, column: int, in_cells: str) -> str:
        return " ".join(text for _, text in self.unit_labels(column, in_cells)).strip()

    def title_labels(self) -> list[tuple[Row, str]]:
        return [(title, " ".join(title.cells).strip()) for title in reversed(self.titles)]


def is_unit(text: str) -> bool:
    return _UNIT.fullmatch(text) is not None


def listed(texts: Sequence[str], joint: str = ", ") -> str:
    return joint.join(repr(text[:60]) for text in texts[:20]) + " and more" * (len(texts) > 20)


def says(text: str, pattern: str) -> bool:
    """Whether one of the text's words is among those of a pattern such as `heat.*|hw`."""
    return any(re.fullmatch(pattern, word) for word in words(text))


def words(text: str) -> set[str]:
    """The words in a heading, however it joins them: `DA_price`, `PriceEUR`, `€/MWh`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=EUR)(?=[a-zA-Z]Wh)", " ", without_accents(text))
    return set(re.findall(r"[^\W\d_]+|[€$£°%]", spaced.casefold()))


def without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
