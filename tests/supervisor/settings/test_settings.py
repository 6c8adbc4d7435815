import re
from datetime import date
from pathlib import Path

import pytest

from drivers.errors import InputError
from supervisor.settings.example import example
from supervisor.settings.layout import groups, well_pairs
from supervisor.settings.load import load, parse
from supervisor.settings.points import site_points
from tests.support.settings import grid_with

PERMIT = {"last_balanced": date(2025, 1, 1)}
REMOTE = "opc.tcp://192.0.2.1:4840"


def refusal(old, new):
    text = example().replace(old, new, 1)
    with pytest.raises(InputError) as error:
        parse(text, Path("grid.toml"))
    line = next(n for n, line in enumerate(text.splitlines(), 1) if new in line)
    return str(error.value).removeprefix(f"grid.toml, line {line}: ")


def test_a_misspelt_key_is_named_with_its_line_and_the_likely_one():
    assert refusal("heat_tank =", "heat_tnak =") == (
        "sites.office.heat_tnak: unknown key 'heat_tnak'; did you mean 'heat_tank'?"
    )


def test_a_minimum_above_its_maximum_is_named():
    assert refusal("min_kw = 165", "min_kw = 1650") == (
        "sites.office.boiler.min_kw: 1650 is above max_kw (1100)"
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"pairs": [{"warm": "office", "cold": "hospitl"}]},
            "unknown neighbour 'hospitl'; did you mean",
        ),
        ({"version": 2, "novelty": 1}, "reads settings of version 1, not 2"),
        ({"sites.office.opcua.url": REMOTE}, "without encryption"),
        ({"store": {"servers": ["nats://192.0.2.1:4222"]}}, "without encryption"),
        ({"historian": {"url": "http://192.0.2.1:8086", "api": "v1"}}, "without encryption"),
        (
            {"sites.office.opcua.user": "a", "sites.office.opcua.password": {"env": "A"}},
            "overheard",
        ),
        ({"sites.office.opcua.points": {"heat_tank_kwh": "ns=2;s=T"}}, "namespace indexes move"),
        ({"sites.office.opcua.points": {"heat_tank_kwh": {"unit": "kW"}}}, "takes kWh"),
        ({"sites.office.opcua.points": {"enable": False}}, "cannot do without"),
        ({"control.time_limit_s": 600}, "a cycle could take"),
        ({"control.blocks": [{"hours": 24, "count": 7}]}, "first block must be one hour"),
        ({"sites.office.cold_well.injection_c": 13}, "must be below the aquifer's 12"),
        ({"sites.office.warm_well": None}, "go together"),
        ({"timezone": "Utrecht"}, "unknown time zone"),
        ({"sites.office.permit": PERMIT | {"max_flow_m3h": 50}}, "above the permit's max_flow_m3h"),
        (
            {"sites.office.permit": PERMIT, "sites.office.warm_well.injection_c": 26},
            "max_injection_c",
        ),
        (
            {
                "sites.office.forecast": "history",
                "sites.office.opcua.points": {"heat_meter_kwh": False},
            },
            "needs this point",
        ),
    ],
)
def test_unsound_settings_are_refused_with_the_cause(changes, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        grid_with(changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"store": {"servers": ["nats://127.0.0.1:1"], "password": "hunter2"}},
        {"store": {"servers": ["nats://me:hunter2@127.0.0.1:1"]}},
        {"historian": {"url": "http://127.0.0.1:1?p=hunter2", "api": "v1"}},
    ],
)
def test_a_secret_in_the_file_is_refused_without_being_repeated(changes):
    with pytest.raises(InputError) as error:
        grid_with(changes)
    assert "hunter2" not in str(error.value)


def test_an_unencrypted_connection_can_be_allowed_in_so_many_words():
    changes = {"sites.office.opcua.url": REMOTE, "sites.office.opcua.allow_unencrypted": True}
    assert grid_with(changes).sites["office"].opcua.url == REMOTE


def test_secrets_come_from_the_environment_or_a_file_beside_the_settings(tmp_path, monkeypatch):
    (tmp_path / "token").write_bytes(b"\xef\xbb\xbffrom a file\r\n")
    historian = {"url": "http://localhost:1", "api": "v2", "org": "o", "token": {"file": "token"}}
    store = {"servers": ["nats://localhost:1"], "user": "u", "password": {"env": "ATES_TEST"}}
    grid = grid_with({"historian": historian, "store": store}, directory=tmp_path)
    assert grid.historian.address().secret == "from a file"
    with pytest.raises(InputError, match="ATES_TEST is not set"):
        grid.store.address()
    monkeypatch.setenv("ATES_TEST", "from the environment")
    assert grid.store.address().password == "from the environment"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_by_a_windows_editor_loads(tmp_path, encoding):
    path = tmp_path / "grid.toml"
    path.write_text(example() + "# 12 °C, café\n", encoding=encoding, newline="\r\n")
    assert load(path) == parse(example(), path)


def test_a_windows_path_in_double_quotes_gets_a_hint():
    with pytest.raises(InputError, match="single quotes"):
        parse(example().replace('"state"', r'"C:\state"'), Path("grid.toml"))


def test_every_commented_setting_of_the_example_is_valid():
    text = re.sub(r"(?m)^# (\[|[\w.]+ = )", r"\1", example())
    grid = parse(text, Path("grid.toml"))
    assert grid.store and grid.historian and grid.neighbours and grid.sites["office"].opcua.security  # noqa: PT018


def test_units_become_factors():
    points = {"heat_tank_kwh": {"unit": "%"}, "warm_temperature_c": {"unit": "F", "scale": 0.1}}
    found = site_points(grid_with({"sites.office.opcua.points": points}), "office")
    assert found["heat_tank_kwh"].from_raw(25) == 300
    assert found["warm_temperature_c"].from_raw(608) == pytest.approx(16)


def test_pairs_follow_from_coordinates_in_both_directions_and_clearance_shrinks_their_room():
    pairs = {pair.key: pair for pair in well_pairs(grid_with({"aquifer.clearance": 1.5}))}
    assert set(pairs) == {
        "office/hospital",
        "hospital/office",
        "hospital/university",
        "university/hospital",
    }
    assert (pairs["office/hospital"].distance_m, pairs["office/hospital"].room_mm) == (69, 46_000)
    assert pairs["office/hospital"].warm_start_mm == int(46_000 * 32 / (32 + 54))


def test_each_street_of_the_example_is_one_group():
    assert sorted(map(len, groups(well_pairs(grid_with(sites=14, per_street=6))))) == [2, 6, 6]


def test_a_value_in_a_code_page_is_refused_and_the_same_in_unicode_is_read(tmp_path):
    path, text = tmp_path / "grid.toml", example().replace('"state"', '"#Журнал"')
    path.write_text(text, encoding="cp1251")
    with pytest.raises(
        InputError, match=r"line \d+: its letters are ambiguous; save the file as UTF-8"
    ):
        load(path)
    for encoding in ("utf-8", "utf-16"):
        path.write_text(text, encoding=encoding)
        assert load(path).journal.directory.name == "#Журнал"
