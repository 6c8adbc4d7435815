"""The aquifer under the simulated wells: pumping goes in, well temperatures come back."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from drivers.errors import InputError
from simulator.ground.contract import Aquifer, Floats, Ground, WellSpec
from simulator.ground.depths import screen_shares

if TYPE_CHECKING:
    from simulator.ground.gridded import GriddedAquifer

__all__ = ["Aquifer", "Ground", "WellSpec", "open_aquifer"]


def open_aquifer(
    kind: Literal["builtin", "modflow"],
    wells: Sequence[WellSpec],
    ground: Ground,
    program: Path | None = None,
) -> Aquifer:
    """`program` is MODFLOW's executable. Without it, `mf6` must be on PATH."""
    from simulator.ground.stratified import StratifiedAquifer

    shares, open_stratum = screen_shares(wells), partial(_open_gridded, kind, ground, program)
    if len(shares) == 1:
        return open_stratum(wells, shares[0])
    return StratifiedAquifer(wells, ground, shares, open_stratum)


def _open_gridded(
    kind: str, ground: Ground, program: Path | None, wells: Sequence[WellSpec], shares: Floats
) -> "GriddedAquifer":
    if kind == "modflow":
        from simulator.ground.modflow import ModflowAquifer

        return ModflowAquifer(wells, ground, program, screen_shares=shares)
    if kind != "builtin":
        raise InputError(f"unknown aquifer {kind!r}; expected builtin or modflow")
    if program is not None:
        raise InputError("the built-in aquifer runs no program; add --aquifer modflow")
    from simulator.ground.builtin import BuiltinAquifer

    return BuiltinAquifer(wells, ground, screen_shares=shares)
