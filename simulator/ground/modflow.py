"""The aquifer in MODFLOW 6: one run of the program per step, each from where the last one ended."""

import shutil
import subprocess
from collections.abc import Sequence
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from drivers.errors import InputError, OutsideError
from simulator.ground.body import CONTACT_M
from simulator.ground.contract import Floats, Ground, WellSpec
from simulator.ground.gridded import GriddedAquifer, square_holding_m
from simulator.ground.mesh import Resolution

if TYPE_CHECKING:
    from simulator.ground.modflow_model import ModflowModel

CELL_M3 = 1080.0
"""6 m square at a screen of 30 m."""
RELAXATIONS = (0.7, 0.3, 0.1)
"""TVD's correction lags an iteration behind and can swing for ever. More damping is slower."""
HOW_TO_GET = (
    "Get MODFLOW 6 with flopy's `get-modflow DIRECTORY` or from the USGS, "
    "then put mf6 on PATH or name it with --modflow."
)


class ModflowAquifer(GriddedAquifer):
    step_h = 168
    confining_m = (CONTACT_M, 5.0, 18.0)

    def __init__(
        self,
        wells: Sequence[WellSpec],
        ground: Ground,
        program: Path | None = None,
        resolution: Resolution | None = None,
        screen_shares: Floats | None = None,
    ) -> None:
        cell_m = square_holding_m(CELL_M3, wells)
        resolution = resolution or Resolution(cell_m, 11 * cell_m, 1 / 4)
        super().__init__(wells, ground, resolution, screen_shares)
        if find_spec("flopy") is None:
            raise InputError(
                "the MODFLOW aquifer needs flopy: pip install 'ates-supervisor[modflow]'"
            )
        self._program = find_program(program)
        self._directory = TemporaryDirectory(prefix="ates-modflow-")

    @cached_property
    def _model(self) -> "ModflowModel":
        from simulator.ground.modflow_model import ModflowModel

        return ModflowModel(Path(self._directory.name), self.body, self.ground)

    def close(self) -> None:
        self._directory.cleanup()

    def _step(
        self, excess_k: Floats, hours: float, injected_m3: Floats, extracted_m3: Floats
    ) -> Floats:
        try:
            self._model.write(excess_k, hours, injected_m3, self._injection_k, extracted_m3)
            for share in RELAXATIONS:
                self._model.relax(share)
                status, output = _run([self._program], self._directory.name)
                if "convergence failure" not in output.lower():
                    break
            if status != 0 or "Normal termination" not in output:
                raise OutsideError(f"MODFLOW failed with status {status}: {output[-400:]}")
            excess_k[:] = self._model.read_excess_k()
        except OSError as error:
            raise OutsideError(f"MODFLOW cannot work in {self._directory.name}: {error}") from None
        # The step is implicit, so the wells draw what their cells hold at its end.
        return self.body.at_wells(excess_k)


def find_program(program: Path | None) -> str:
    """The absolute path of a MODFLOW 6 that starts."""
    named = program and shutil.which(program.expanduser().absolute())
    found = named or shutil.which(program or "mf6")
    if found is None:
        cause = f"{program} is not an executable file" if program else "there is no mf6 on PATH"
        raise InputError(f"{cause}. {HOW_TO_GET}")
    try:
        status, output = _run([found, "-v"], timeout_s=30)
    except (OSError, subprocess.TimeoutExpired) as error:
        status, output = 1, str(error)
    if status != 0 or " 6." not in output:
        said = output[:200] or "it gave no version"
        raise InputError(f"{found} does not run as MODFLOW 6 ({said}). {HOW_TO_GET}")
    return str(Path(found).absolute())


def _run(
    command: list[str], directory: str | None = None, timeout_s: float | None = None
) -> tuple[int, str]:
    """The exit status, and the output on one line."""
    done = subprocess.run(
        command, cwd=directory, stdin=subprocess.DEVNULL, capture_output=True, timeout=timeout_s
    )
    return done.returncode, " ".join((done.stdout + done.stderr).decode(errors="replace").split())
