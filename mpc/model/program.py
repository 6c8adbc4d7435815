"""A mixed-integer quadratic program in matrix form, and the means to write one down."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mpc.model.matrix import Matrix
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
    rows: Matrix
    row_low: Vector
    row_high: Vector
    squares: Matrix
    offset: Vector
    constant: float = 0.0

    def of_variables(self, chosen: Flags) -> "Program":
        """The program in these variables alone, as if the others were zero."""
        return replace(
            self,
            cost=self.cost[chosen],
            low=self.low[chosen],
            high=self.high[chosen],
            binary=self.binary[chosen],
            size=self.size[chosen],
            unlikely=self.unlikely[chosen],
            unbounded=self.unbounded[chosen],
            rows=self.rows.of_columns(chosen),
            squares=self.squares.of_columns(chosen),
        )

    def objective(self, x: Vector) -> float:
        residual = self.squares @ x + self.offset
        return float(residual @ residual + self.cost @ x + self.constant)


def _spread(counts: Sequence[int], runs: Sequence[Values]) -> Vector:
    """Runs of given lengths, each one value or an array, joined up."""
    result, end = np.empty(sum(counts)), 0
    for count, values in zip(counts, runs, strict=True):
        start, end = end, end + count
        result[start:end] = values
    return result


class _Rows:
    def __init__(self) -> None:
        self.height = 0
        self._terms: list[tuple[Values, Index]] = []
        self._rows: list[Index] = []

    def append(self, terms: Terms) -> Index:
        rows = np.arange(self.height, self.height + len(terms[0][1]))
        self._terms += terms
        self._rows += [rows] * len(terms)
        self.height += len(rows)
        return rows

    def build(self, width: int) -> Matrix:
        values, columns = zip(*self._terms, strict=True)
        counts = [*map(len, self._rows)]
        if counts != [*map(len, columns)]:
            raise ValueError("the terms of a sum differ in length")
        value = _spread(counts, values)
        places = np.concatenate(self._rows), np.concatenate(columns)
        return Matrix(*places, value, (self.height, width)).only(value != 0)


class Builder:
    def __init__(self) -> None:
        self._width = 0
        self._variables: list[tuple[int, Values, Values, bool, float, bool]] = []
        self._unbounded: list[Index] = [np.zeros(0, np.intp)]
        self._costs: list[tuple[Values, Index]] = []
        self._rows, self._squares = _Rows(), _Rows()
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
        self._variables += (1, now, now, False, 1.0, False), (count, low, high, binary, size, False)
        self._width += count + 1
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
        counts, lows, highs, binary, size, unlikely = zip(*self._variables, strict=True)
        heights, row_lows, row_highs = zip(*self._row_bounds, strict=True)
        cost, unbounded = np.zeros(self._width), np.zeros(self._width, bool)
        for values, columns in self._costs:
            cost[columns] += values
        unbounded[np.concatenate(self._unbounded)] = True
        run = np.arange(len(counts)).repeat(counts)
        return Program(
            cost=cost,
            low=_spread(counts, lows),
            high=_spread(counts, highs),
            binary=np.array(binary)[run],
            size=np.array(size, float)[run],
            unlikely=np.array(unlikely)[run],
            unbounded=unbounded,
            rows=self._rows.build(self._width),
            row_low=_spread(heights, row_lows),
            row_high=_spread(heights, row_highs),
            squares=self._squares.build(self._width),
            offset=np.zeros(self._squares.height),
        )
