"""Running totals in a file give the loads from which they were counted."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from drivers.files.hints import Hints
from supervisor.sensing.load_file import read_loads

HOURS = np.arange(24 * 14)
ALWAYS_KW = 200 + 80 * np.sin(HOURS / 4).round(1)
OFFICE_KW = ALWAYS_KW * (HOURS % 24 < 9) * (HOURS // 24 % 7 < 5) * (HOURS % 24 != 4)


@pytest.fixture
def read(tmp_path):
    def read(totals, kept=slice(None), per_hour=1, heading="heat kWh", options=()):
        start, step = datetime(2024, 1, 1, tzinfo=UTC), timedelta(hours=1 / per_hour)
        rows = np.array([f"{start + n * step},{total}\n" for n, total in enumerate(totals)])
        (tmp_path / "l.csv").write_text(f"time,{heading}\n" + "".join(rows[kept]))
        return read_loads(tmp_path / "l.csv", Hints.parse(options))

    return read


def counted(kw, per_hour=1):
    return 1e6 + np.append(0, np.cumsum(np.repeat(kw, per_hour) / per_hour))


@pytest.mark.parametrize("per_hour", [1, 4])
def test_a_total_with_rows_only_on_change_is_idle_between_them(read, per_hour):
    totals = counted(OFFICE_KW, per_hour)
    loads = read(totals, np.diff(totals, prepend=0) != 0, per_hour)
    assert loads.heat_kw == pytest.approx(np.trim_zeros(OFFICE_KW))
    assert "idle between" in str(loads.notes)


def test_an_outage_is_no_rest(read):
    loads = read(counted(ALWAYS_KW), np.r_[:17, 18:50, 80:337])
    assert np.flatnonzero(np.isnan(loads.heat_kw)).tolist() == list(range(49, 80))
    assert loads.heat_kw[16:18] == pytest.approx([ALWAYS_KW[16:18].mean()] * 2)


def test_the_option_for_a_doubtful_total_leaves_amounts_beside_it_alone(read):
    rows = ["100,5", "110,9", "120,4", "130,8", "140,3"]
    loads = read(rows, heading="heat kWh,cold kWh", options=["cumulative=yes"])
    assert (list(loads.heat_kw[:4]), list(loads.cold_kw)) == ([10] * 4, [5, 9, 4, 8, 3])
