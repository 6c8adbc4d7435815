"""The example's hospital with lists of equipment, as changes for `grid_with`.

The office's warm well is close to both c1 and c2, so those two sites have two pairs one way.
"""


def _well(kind, x_m, y_m):
    injection_c = 16 if kind == "warm" else 8
    size = {"screen_m": 30, "max_m3h": 60, "radius_m": 54}
    return {"kind": kind, "x_m": x_m, "y_m": y_m, "injection_c": injection_c} | size


def _dotted(prefix, table):
    """Down to single values, so that a test's further changes cannot alter these tables."""
    for key, value in table.items():
        name = f"{prefix}.{key}"
        yield from _dotted(name, value) if isinstance(value, dict) else [(name, value)]


_HOSPITAL = dict.fromkeys(("boiler", "chiller", "warm_well", "cold_well")) | {
    "wells": {
        "w1": _well("warm", 69, 165),
        "w2": _well("warm", 100, 330),
        "c1": _well("cold", 69, 0),
        "c2": _well("cold", 0, -100),
    },
    "machines": {
        "old": {"kind": "boiler", "min_kw": 100, "max_kw": 1000},
        "new": {"kind": "boiler", "min_kw": 50, "max_kw": 1000, "efficiency": 0.97},
        "hp": {"kind": "heat_pump", "min_kw": 100, "max_kw": 900},
        "roof": {"kind": "air_heat_pump", "min_kw": 30, "max_kw": 200},
        "north": {"kind": "chiller", "min_kw": 100, "max_kw": 2000},
    },
    "pump": {"reversals_per_day": 4},
    "connection": {"max_kw": 900, "peak_eur_kw_month": 3.5, "other_kw": 200},
}
LISTED = dict(_dotted("sites.hospital", _HOSPITAL))
