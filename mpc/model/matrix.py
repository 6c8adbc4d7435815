"""A sparse matrix as a list of entries. SciPy takes longer to make one than we take to use it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix

from mpc.plant.units import Index, Vector


@dataclass(frozen=True)
class Matrix:
    """The entries come in any order, and none is zero. Those in the same place add up."""

    row: Index
    column: Index
    value: Vector
    shape: tuple[int, int]

    __array_ufunc__ = None  # so that NumPy leaves `vector @ matrix` to us

    def __matmul__(self, x: Vector) -> Vector:
        return sums(self.row, self.value * x[self.column], self.shape[0])

    def __rmatmul__(self, y: Vector) -> Vector:
        return sums(self.column, self.value * y[self.row], self.shape[1])

    def only(self, entries: NDArray[np.bool_]) -> "Matrix":
        at = entries.nonzero()[0]
        return Matrix(self.row[at], self.column[at], self.value[at], self.shape)

    def of_rows(self, chosen: NDArray[np.bool_]) -> "Matrix":
        kept, (number, height) = self.only(chosen[self.row]), _renumbered(chosen)
        return Matrix(number[kept.row], kept.column, kept.value, (height, self.shape[1]))

    def of_columns(self, chosen: NDArray[np.bool_]) -> "Matrix":
        kept, (number, width) = self.only(chosen[self.column]), _renumbered(chosen)
        return Matrix(kept.row, number[kept.column], kept.value, (self.shape[0], width))

    def upper_gram(self) -> "Matrix":
        """The upper triangle of MᵀM."""
        order = self.row.argsort(kind="stable")
        row, column, value = self.row[order], self.column[order], self.value[order]
        parts, apart = [(column, column, value**2)], 1
        while len(at := (row[apart:] == row[:-apart]).nonzero()[0]):
            one, other = column[at], column[at + apart]
            product = value[at] * value[at + apart] * (1 + (one == other))
            parts.append((np.minimum(one, other), np.maximum(one, other), product))
            apart += 1
        row, column, value = (np.concatenate(each) for each in zip(*parts, strict=True))
        return Matrix(row, column, value, (self.shape[1],) * 2)

    def compressed(self) -> csc_matrix:
        """The matrix with sorted indices and no place twice, which the solvers take for granted."""
        order = (self.column * self.shape[0] + self.row).argsort(kind="stable")
        starts = np.zeros(self.shape[1] + 1, np.int32)
        starts[1:] = np.bincount(self.column, minlength=self.shape[1]).cumsum()
        parts = self.value[order], self.row[order].astype(np.int32), starts
        matrix = csc_matrix(parts, shape=self.shape)
        matrix.sum_duplicates()
        return matrix


def sums(places: Index, values: Vector, count: int) -> Vector:
    """The sum of the values at each of so many places."""
    return np.bincount(places, values, count).astype(float, copy=False)


def _renumbered(chosen: NDArray[np.bool_]) -> tuple[Index, int]:
    at, number = chosen.nonzero()[0], np.empty(len(chosen), np.intp)
    number[at] = np.arange(len(at))
    return number, len(at)
