"""An earlier release and today's get that release's settings, and what they write is compared."""

import csv
import json
import shutil
from xml.etree import ElementTree

import pytest

from tests.support.releases import COMMITS, NEW, REPOSITORY, earlier_release, lost, shape

SEEDED_RUN = ("--controller", "rules", "--days", 4, "--start", "2025-03-27", "--seed", 7)
"""Days on which the buildings both heat and cool."""
IDEAL_CONDITIONS = '[simulation]\nconditions = "ideal"\n'
"""TOML that today's simulator needs on top of a file, to be as ideal as the first release's."""
FIXTURES = {COMMITS["first"]: "v1", COMMITS["second"]: "v2"}


def write_prices(folder):
    prices = (f"2025-03-{27 + n // 24}T{n % 24:02}:00Z,{40 + 7 * n % 90}\n" for n in range(120))
    (folder / "prices.csv").write_text("time,price (EUR/MWh)\n" + "".join(prices))
    return folder / "prices.csv"


@pytest.fixture(scope="module")
def files(old, tmp_path_factory):
    """The fixture names servers elsewhere, so it is only for commands that open no socket."""
    example, fixture = (tmp_path_factory.mktemp(name) for name in ("example", "fixture"))
    old.run("ates", "init", example)
    shutil.copy(REPOSITORY / "tests" / "fixtures" / FIXTURES[old.commit] / "grid.toml", fixture)
    write_prices(fixture)
    return {"example": example / "grid.toml", "fixture": fixture / "grid.toml"}


@pytest.fixture(scope="module", params=["example", "fixture"])
def path(files, request):
    return files[request.param]


@pytest.fixture(scope="module")
def runs(old, path):
    """The old and the new folder of results."""
    todays = path.with_name("todays.toml")
    added = IDEAL_CONDITIONS if old.is_first else ""
    todays.write_text(f"{path.read_text(encoding='utf-8')}\n{added}", encoding="utf-8")
    folders = path.with_name("old"), path.with_name("new")
    for release, settings, out in zip((old, NEW), (path, todays), folders, strict=True):
        printed = release.run("ates-sim", "run", settings, *SEEDED_RUN, "--out", out, "--json")
        (out / "printed.json").write_text(printed)
    return folders


def table(text):
    return list(csv.DictReader(text.splitlines()))


def is_same(old, new):
    return old == new or float(new) == pytest.approx(float(old), rel=1e-6, abs=1e-6)


def test_hourly_csv_keeps_its_columns_in_their_places_and_their_values(runs):
    before, now = (table((folder / "hourly.csv").read_text()) for folder in runs)
    columns = list(before[0])
    assert list(now[0])[: len(columns)] == columns
    for was, row in zip(before, now, strict=True):
        changed = {key: (was[key], row[key]) for key in columns if not is_same(was[key], row[key])}
        assert changed == {}, (was["time"], was["site"])
    for column in ("ates_heat_kwh", "ates_cold_kwh"):
        assert any(float(row[column]) for row in before), "the run has to use both wells"


@pytest.mark.parametrize("name", ["summary.json", "printed.json"])
def test_the_summary_keeps_its_keys_and_its_version(runs, name):
    before, now = (json.loads((folder / name).read_text()) for folder in runs)
    assert shape(before) - shape(now) == set()
    assert now["version"] == before["version"]


def test_a_plc_is_asked_for_the_same_points(old, path):
    def points(release):
        rows = table(release.run("ates", "points", path))
        wording = list(rows[0])[-1]
        return {tuple(row.values())[:2]: row | {wording: None} for row in rows}

    before, now = points(old), points(NEW)
    assert ("office", "commit_checksum") in before
    assert now.keys() == before.keys()
    assert lost(before, now) == []


def test_the_nodeset_has_the_same_variables(old, files):
    def variables(release):
        text = release.run("ates", "points", files["example"], "--format", "nodeset")
        nodes = ElementTree.fromstring(text).iterfind("{*}UAVariable")
        return {node.get("NodeId"): node.attrib for node in nodes}

    before = variables(old)
    assert before
    assert variables(NEW) == before


@pytest.mark.parametrize(
    "command",
    [
        "ates data {prices} --kind prices",
        "ates-sim doublet --volume 50000 --screen 30 --distance 150 --years 1",
        "ates-sim bench --sites 1 --instances 1 --limit 0",
        "ates-sim study {example} --days 1 --controller rules --out {out}",
    ],
    ids=lambda command: command.split()[1],
)
def test_json_output_keeps_its_keys(tmp_path, command):
    def keys(release):
        out = tmp_path / f"out{release.commit}"
        return shape(release.json(*(word.format(out=out, **files) for word in command.split())))

    releases = list(map(earlier_release, COMMITS))
    releases[0].run("ates", "init", tmp_path)
    files = {"example": tmp_path / "grid.toml", "prices": write_prices(tmp_path)}
    assert set().union(*map(keys, releases)) - keys(NEW) == set()
