"""The two pages on the PLC say what the code does."""

import re
import tomllib
from pathlib import Path

import pytest

from drivers.plc.contract import CHECKSUMS, REFUSALS
from simulator.plc.handshake import Handshake
from supervisor.settings.derive import site_model
from tests.support.plc_site import NO_DOUBLET, office

DOCS = Path(__file__).parents[3] / "docs" / "reference"
PAGES = {
    version: (DOCS / name).read_text(encoding="utf-8")
    for version, name in ((1, "plc-version-1.md"), (2, "plc.md"))
}


def table(version, heading):
    section = PAGES[version].partition(f"## {heading}\n")[2].partition("\n#")[0]
    first = re.search(r"(?m)^\|-.*\n((?:\|.*\n)+)", section)[1]
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in first.splitlines()]


def site_of(version):
    """That of the page's examples."""
    if version == 1:
        return office({"opcua.contract": 1}).sites["office"]
    [equipment] = re.findall("```toml\n(.*?)```", PAGES[2], re.DOTALL)
    return office(NO_DOUBLET, tomllib.loads(equipment)).sites["office"]


def test_the_refusals_are_the_contracts():
    rows = table(2, "The commit")
    assert {int(code): why[0].lower() + why[1:] for code, why, _ in rows} == REFUSALS


def test_the_program_of_version_1_folds_in_the_order_and_steps_of_its_worked_example():
    folded = re.findall(r"Fold\(total, TRUNC\((\d+)\.0 \* given\.(\w+) \+ 0\.5\)\)", PAGES[1])
    rows = table(1, "A worked checksum")[2:-1]
    assert [name for _, name in folded] == [name for name, *_ in rows]
    assert [int(steps) for steps, _ in folded] == [
        10 if name.endswith(("_kw", "_m3h")) else 1 for name, *_ in rows
    ]
    factor, modulus = CHECKSUMS[1]
    assert f"Fold := (total * {factor} + number MOD {modulus}) MOD {modulus};" in PAGES[1]


@pytest.mark.parametrize("version", PAGES)
def test_the_worked_example_adds_up_and_a_plc_accepts_it(version):
    *rows, (_, sealed, *_) = table(version, "A worked checksum")
    values, total = {name: float(value) for name, value, *_ in rows}, 0
    factor, modulus = CHECKSUMS[version]
    for name, _, number, running in rows:
        assert int(number) == values[name] * (10 if name.endswith(("_kw", "_m3h", "_h")) else 1)
        total = (total * factor + int(number)) % modulus
        assert int(running) == total
    assert int(sealed) == total + 1

    plc = Handshake(site_of(version), {})
    for write in (values | {"commit_checksum": int(sealed)}).items():
        plc.write(*write)
    assert (plc.owner, plc.accepted_sequence) == (values["commit_owner"], values["commit_sequence"])
    assert plc.contract.in_full(plc.accepted_sequence, 482_480) == 48_248_000


def test_the_stated_retention_is_the_default_wells():
    retention, loss = re.search(
        r"which is ([\d.]+) at the default of ([\d.]+)\.", PAGES[2]
    ).groups()
    grid = office()
    assert float(loss) == grid.sites["office"].warm_well.volume_loss_per_year
    well = site_model(grid, "office").field.wells[0]
    assert float(retention) == pytest.approx(well.volume_retention, abs=5e-8)
