"""docs/plc.md says what the code does."""

import re
from pathlib import Path

from drivers.plc.contract import (
    CHECKSUM_MODULUS,
    SETPOINTS,
    SIGNALS,
    checksum,
    data_type,
    steps_per_unit,
)
from simulator.plc.handshake import Handshake
from supervisor.settings.units import UNITS
from tests.support.settings import grid_with

PAGE = (Path(__file__).parents[3] / "docs" / "plc.md").read_text(encoding="utf-8")


def table(heading):
    section = PAGE.partition(f"## {heading}\n")[2].partition("\n#")[0]
    rows = (line.split("|")[1:-1] for line in section.splitlines() if line.startswith("| `"))
    return [[cell.strip(" `") for cell in row] for row in rows]


def point_rows():
    for name, signal in SIGNALS.items():
        yield [
            name,
            data_type(name) + "[]" * (signal.kind == "series"),
            next(iter(UNITS[signal.quantity]), ""),
            "rw" if signal.written else "r",
            ", ".join(filter(None, (signal.needs, "optional" * signal.optional))),
            signal.meaning,
        ]


def test_the_point_table_is_the_contract():
    assert table("Points") == list(point_rows())


def test_the_program_folds_the_setpoints_in_the_contracts_order_and_steps():
    folded = re.findall(r"Fold\(sum, TRUNC\((\w+) \* s\.(\w+) \+ 0\.5\)\)", PAGE)
    assert folded == [(str(steps_per_unit(name)), name) for name in SETPOINTS]
    assert f"Fold := (sum * 1009 + number MOD {CHECKSUM_MODULUS}) MOD {CHECKSUM_MODULUS};" in PAGE


def test_the_worked_example_adds_up_in_32_bits_and_a_plc_accepts_it():
    *steps, (_, sealed, *_) = table("A worked checksum")
    values, total = {name: float(value) for name, value, *_ in steps}, 0
    assert list(values) == ["commit_owner", "commit_sequence", *SETPOINTS]
    for name, _, number, running in steps:
        assert int(number) == values[name] * (steps_per_unit(name) if name in SETPOINTS else 1)
        total = (total * 1009 + int(number) % CHECKSUM_MODULUS) % CHECKSUM_MODULUS
        assert int(running) == total
    assert (CHECKSUM_MODULUS - 1) * 1010 < 2**31
    owner, sequence = int(values["commit_owner"]), int(values["commit_sequence"])
    assert int(sealed) == total + 1 == checksum(owner, sequence, values)

    plc = Handshake(grid_with().sites["office"], [0, 0])
    for write in (values | {"commit_checksum": int(sealed)}).items():
        plc.write(*write)
    assert (plc.owner, plc.accepted_sequence) == (owner, sequence)
