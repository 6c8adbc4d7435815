"""A mixed-integer quadratic program in matrix form, and the means to write one down."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mpc.plant.units import Index, Vector

Flags = NDArray[np.bool_]
Values = float | Vector
Terms = Sequence[tuple[Values, Index]]
"""A column of linear expressions: the sum of coefficients times variables, entry by entry."""


@dataclass(frozen=True)
class Program:
    """Minimise |squares · x + offset|² + cost · x + constant, within bounds on x and on rows."""

    cost: Vector
    low: Vector
    high: Vector
    binary: Flags
    size: Vector
    """Each variable's order of magnitude."""
    unlikely: Flags
    """Slack that is zero in all but a few problems."""
    unbounded: Flags
    """States whose bounds cannot bind."""
    rows: csr_array
    row_low: Vector
    row_high: Vector
    squares: csr_array
    offset: Vector
    constant: float = 0.0

    def of_variables(self, chosen: Flags) -> "Program":
        """With the vectors cut down to these variables. The matrices are left to the caller."""
        return replace(
            self,
            cost=self.cost[chosen],
            low=self.low[chosen],
            high=self.high[chosen],
            binary=self.binary[chosen],
            size=self.size[chosen],
            unlikely=self.unlikely[chosen],
            unbounded=self.unbounded[chosen],
        )

    def objective(self, x: Vector) -> float:
        residual = self.squares @ x + self.offset
        return float(residual @ residual + self.cost @ x + self.constant)


def _spread(parts: Sequence[tuple[int, Any]], kind: type = float) -> np.ndarray:
    """Runs of given lengths, each one value or an array, joined up."""
    result: np.ndarray = np.empty(sum(count for count, _ in parts), kind)
    start = 0
    for count, values in parts:
        result[start : start + count] = values
        start += count
    return result


class _Matrix:
    def __init__(self) -> None:
        self.height = 0
        self._values: list[tuple[int, Values]] = []
        self._rows: list[Index] = []
        self._columns: list[Index] = []

    def append(self, terms: Terms) -> Index:
        rows = np.arange(self.height, self.height + len(terms[0][1]))
        for values, columns in terms:
            self._values.append((len(rows), values))
            self._rows.append(rows)
            self._columns.append(columns)
        self.height += len(rows)
        return rows

    def build(self, width: int) -> csr_array:
        places = np.concatenate(self._rows), np.concatenate(self._columns)
        entries: Any = _spread(self._values), places
        matrix: csr_array = csr_array(entries, shape=(self.height, width))
        matrix.eliminate_zeros()
        return matrix


class Builder:
    def __init__(self) -> None:
        self._width = 0
        self._variables: list[tuple[int, Values, Values, bool, float, bool]] = []
        self._unbounded: list[Index] = [np.zeros(0, np.intp)]
        self._costs: list[tuple[Values, Index]] = []
        self._rows, self._squares = _Matrix(), _Matrix()
        self._row_bounds: list[tuple[int, Values, Values]] = []

    def variables(
        self,
        count: int,
        low: Values,
        high: Values,
        size: float = 1.0,
        *,
        binary: bool = False,
        unlikely: bool = False,
    ) -> Index:
        self._variables.append((count, low, high, binary, size, unlikely))
        self._width += count
        return np.arange(self._width - count, self._width)

    def states(
        self,
        now: float,
        count: int,
        low: Values,
        high: Values,
        size: float = 1.0,
        *,
        binary: bool = False,
    ) -> Index:
        """A measured value, free of the limits, followed by `count` variables within them."""
        self.variables(1, now, now)
        self.variables(count, low, high, size, binary=binary)
        return np.arange(self._width - count - 1, self._width)

    def note_unbounded(self, states: Index) -> None:
        """Their bounds cannot bind, and each stands in its own balance and in the next."""
        self._unbounded.append(states)

    def require(self, terms: Terms, low: Values = -np.inf, high: Values = np.inf) -> Index:
        rows = self._rows.append(terms)
        self._row_bounds.append((len(rows), low, high))
        return rows

    def equate(self, terms: Terms, value: Values = 0.0) -> Index:
        return self.require(terms, value, value)

    def charge(self, terms: Terms) -> None:
        self._costs += terms

    def charge_squares(self, terms: Terms) -> None:
        self._squares.append(terms)

    def build(self) -> Program:
        low, high, binary, size, unlikely = (
            _spread([(run[0], run[column]) for run in self._variables], kind)
            for column, kind in enumerate((float, float, bool, float, bool), 1)
        )
        row_low, row_high = (
            _spread([(run[0], run[c]) for run in self._row_bounds]) for c in (1, 2)
        )
        cost = np.zeros(self._width)
        for values, columns in self._costs:
            cost[columns] += values
        rows, squares = self._rows.build(self._width), self._squares.build(self._width)
        unbounded = np.zeros(self._width, bool)
        unbounded[np.concatenate(self._unbounded)] = True
        offset = np.zeros(squares.shape[0])
        return Program(
            cost,
            low,
            high,
            binary,
            size,
            unlikely,
            unbounded,
            rows,
            row_low,
            row_high,
            squares,
            offset,
        )
