"""The example settings: an office, a hospital and a university building in Utrecht.

Equipment is our own choice. Boilers and chillers cover the peak, pumps about two thirds of it, and
tanks a little over an hour of it. `radius_m` is that of a season's water, and neighbours stand
at 0.8 of their two radii, so that they fit only because their wells peak in opposite seasons.
A doublet starts with the water that one well's fixed share holds, which suits `rules` best.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import jinja2

PORTS = (4841, 4842, 4843)
SPACING = 0.8
DOUBLET_M = 165
STREET_M = 1000


@dataclass(frozen=True)
class ExampleSite:
    building: str
    floor_area_m2: int
    peak_kw: int
    tank_kwh: int
    pump_m3h: int
    radius_m: int
    stored_m3: int
    heat_mean_kw: tuple[int, ...]
    heat_peak_kw: tuple[int, ...]
    cold_mean_kw: tuple[int, ...]
    cold_peak_kw: tuple[int, ...]


BUILDINGS = (
    ExampleSite(
        "office", 20_000, 1100, 1200, 60, 32, 38_000,
        (270, 240, 140, 60, 10, 5, 5, 5, 20, 70, 160, 250),
        (1010, 1010, 1010, 1010, 510, 10, 10, 10, 740, 1010, 1010, 1010),
        (20, 20, 20, 40, 120, 190, 220, 170, 80, 30, 20, 20),
        (20, 20, 20, 580, 950, 1020, 1020, 1020, 710, 370, 20, 20),
    ),
    ExampleSite(
        "hospital", 35_000, 2000, 2200, 110, 54, 107_000,
        (770, 700, 470, 270, 120, 80, 80, 80, 110, 260, 510, 720),
        (1390, 1360, 1100, 960, 700, 380, 100, 400, 660, 1020, 1120, 1350),
        (90, 90, 90, 110, 250, 410, 490, 360, 190, 100, 90, 90),
        (90, 90, 90, 740, 1490, 1840, 1840, 1690, 1130, 580, 90, 90),
    ),
    ExampleSite(
        "university", 28_000, 1600, 1700, 85, 41, 62_000,
        (440, 390, 230, 100, 30, 10, 10, 10, 30, 110, 270, 400),
        (1420, 1420, 1420, 1420, 930, 20, 20, 20, 1130, 1420, 1420, 1420),
        (60, 60, 60, 80, 200, 310, 360, 280, 140, 70, 60, 60),
        (60, 60, 60, 780, 1430, 1460, 1460, 1460, 1060, 510, 60, 60),
    ),
)  # fmt: skip


def example(
    sites: int = 3, *, ports: Sequence[int] = PORTS, per_street: int = 100, metered: bool = False
) -> str:
    """The sites of a street form one group. `metered` maps each plant's electricity and gas."""
    listed = list(_sites(sites, ports, per_street))
    return _template("example.toml.j2").render(sites=listed, metered=metered)


def typical(port: int = PORTS[0]) -> str:
    """The example's office alone, on a plant as most Dutch ones are."""
    return _template("typical.toml.j2").render(office=BUILDINGS[0], port=port)


def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("supervisor.settings", "."),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(name)


def _sites(count: int, ports: Sequence[int], per_street: int) -> Iterator[dict[str, object]]:
    x_m = 0
    for number in range(count):
        kind, before = BUILDINGS[number % 3], BUILDINGS[(number - 1) % 3]
        street, place = divmod(number, per_street)
        x_m = x_m + round(SPACING * (before.radius_m + kind.radius_m)) if place else 0
        # Every other doublet is turned round, so that warm wells face cold ones.
        ends_m = [STREET_M * street, STREET_M * street + DOUBLET_M][:: -1 if place % 2 else 1]
        yield vars(kind) | {
            "name": kind.building + (f"-{number // 3 + 1}" if number >= 3 else ""),
            "port": ports[number % len(ports)],
            "x_m": x_m,
            "y_m": ends_m,
        }
