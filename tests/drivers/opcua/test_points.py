"""Reading and writing, against a PLC whose clock is an hour behind and that takes ten nodes."""

import math
from dataclasses import replace

import numpy as np
import pytest

from drivers.errors import InputError, OutsideError
from drivers.opcua import Endpoint, OpcuaRoute, Point
from drivers.plc.contract import NodeInfo, Setpoint
from drivers.plc.reading import Reading
from tests.support.node_opcua import Plc

URI = "urn:test:plant"
GUID = "g=09087E75-8E5E-499B-954F-F2A9603DB28A"
WRITABLE = ["Float", "Double", "SByte", "Byte", "Int16", "UInt16", "Int32", "UInt32", "Int64"]


def node(name, data_type, value, **options):
    return {"id": f"s={name}", "type": data_type, "value": value, **options}


def point(name, **options):
    return Point(name, URI, (f"s={name}",), **options)


NODES = [
    node("level", "Float", 42.5),
    node("tenths", "Int16", 3),
    node("on", "Boolean", True),
    node("text", "String", "7"),
    node("when", "DateTime", 1_800_000_000),
    node("broken", "Float", 42, quality="BadSensorFailure"),
    node("doubtful", "Float", 42, quality="UncertainLastUsableValue"),
    node("nan", "Float", "NaN"),
    node("old", "Float", 1, age_s=600),
    node("forecast", "Float", [1, 2, 30, "NaN", 5]),
    node("empty", "Float", []),
    *({"id": each, "type": "Byte", "value": 7} for each in ("i=42", GUID, "b=YWJj", "s=a;b=c")),
    *(node(f"hour{hour}", "Float", hour, writable=True) for hour in range(25)),
    *(node(name, name, 0, writable=True) for name in [*WRITABLE, "DateTime"]),
    node("Boolean", "Boolean", False, writable=True),
    node("vendor", "Float", 0, writable=True, subtype=True),
    node("duration", "Double", 0, writable=True, declared="Duration"),
    node("mode", "Int32", 0, writable=True, declared="ServerState"),
    node("abstract", "Int16", 0, writable=True, declared="Number"),
    node("locked", "Float", 0, writable=True, refuse="BadOutOfRange"),
    node("deaf", "Float", 0, writable=True, ignore_writes=True),
]


@pytest.fixture(scope="module")
def plc(tmp_path_factory):
    spec = {"namespace": URI, "nodes": NODES, "max_nodes": 10, "clock_skew_s": -3600}
    with Plc(spec, tmp_path_factory.mktemp("plc")) as plc:
        yield plc


class AnyPoints:
    """Calls a session's method with points, or with values by point, in place of names."""

    def __init__(self, url):
        self._endpoint = Endpoint(url, timeout_s=20)

    def __getattr__(self, method):
        async def call(points):
            named = [each.name for each in points]
            if isinstance(points, dict):
                named = {p.name: Setpoint(value, p.low, p.high) for p, value in points.items()}
            async with OpcuaRoute(self._endpoint, points).link() as session:
                return await getattr(session, method)(named)

        return call


@pytest.fixture
def session(plc):
    plc.take_writes()
    return AnyPoints(plc.url)


@pytest.mark.parametrize(
    ("wanted", "value"),
    [
        (point("level", factor=2, offset=-5), 80.0),
        (point("tenths", factor=0.1, high=0.3), 0.3),
        (point("on", kind="flag"), 1.0),
        (point("tenths", kind="flag"), 1.0),
        (point("level", kind="flag"), 1.0),
        (point("tenths", kind="flag", true_when=(2, 3)), 1.0),
        (point("tenths", kind="flag", true_when=(2,)), 0.0),
        (point("on", kind="flag", true_when=(0,)), 0.0),
        (point("when", kind="time"), 1_800_000_000.0),
        (point("tenths", kind="time", factor=60), 180.0),
        (point("forecast", kind="series"), (1.0, 2.0, 30.0)),
        (point("forecast", kind="series", high=10), (1.0, 2.0)),
        (point("empty", kind="series"), ()),
        (
            Point("cut", URI, ("s=level", "s=tenths", "s=broken", "s=level"), kind="series"),
            (42.5, 3.0),
        ),
        *((Point("id", URI, (each,)), 7.0) for each in ("i=42", GUID, "b=YWJj", "s=a;b=c")),
    ],
)
async def test_a_point_is_read_in_our_units(session, wanted, value):
    assert await session.read([wanted]) == {wanted.name: Reading(value)}


async def test_quality_type_and_range_are_judged_per_point(session):
    faults = {
        point("broken"): "bad quality (BadSensorFailure)",
        point("doubtful"): "uncertain quality (UncertainLastUsableValue)",
        point("absent"): "missing node",
        Point("lost", "urn:other", ("s=level",)): "unknown namespace (urn:other)",
        point("text"): "wrong type (String)",
        point("on"): "wrong type (Boolean)",
        point("empty"): "wrong type (array of Float)",
        point("nan", kind="flag"): "not finite (nan)",
        replace(point("nan"), name="number"): "not finite (nan)",
        point("tenths", low=5, high=9): "out of range (3 is not within 5 to 9)",
        point("forecast", kind="series", low=2): "out of range (1 is not within 2 to inf)",
    }
    readings = await session.read([*faults, point("level")])
    assert readings.pop("level") == Reading(42.5)
    assert readings == {each.name: Reading(None, fault) for each, fault in faults.items()}


async def test_age_is_limited_per_point_and_measured_by_the_servers_clock(session):
    readings = await session.read([point("level", max_age_s=60), point("old", max_age_s=60)])
    assert readings["level"] == Reading(42.5)
    assert readings["old"].fault.startswith("stale (60")
    assert await session.read([point("old")]) == {"old": Reading(1.0)}


async def test_a_reading_keeps_the_age_of_its_stamp(session):
    readings = await session.read([point("old"), point("level")])
    assert readings["level"].age_s < 595 < readings["old"].age_s


async def test_requests_are_split_to_the_servers_limit(session):
    await session.write({point(f"hour{hour}"): 100 + hour for hour in range(25)})
    series = Point("heat", URI, tuple(f"s=hour{hour}" for hour in range(25)), kind="series")
    assert await session.read([series]) == {"heat": Reading(tuple(range(100, 125)))}


async def test_describing_gives_type_and_access_and_moves_nothing(plc, session):
    gap = Point("gap", URI, ("s=level", "s=absent"), kind="series")
    lost = Point("lost", "urn:other", ("s=level",))
    assert await session.describe([point("on"), point("vendor"), point("absent"), gap, lost]) == {
        "on": NodeInfo("Boolean", readable=True, writable=False),
        "vendor": NodeInfo("Float", readable=True, writable=True),
        "absent": None,
        "gap": None,
        "lost": None,
    }
    assert plc.take_writes() == []


async def test_a_plc_that_refuses_timestamps_takes_our_writes(plc, session):
    await session.write({point("Float", factor=0.5, offset=1): 7})
    assert plc.take_writes() == [("s=Float", 12)]


@pytest.mark.parametrize(
    "name", [*WRITABLE, "Boolean", "DateTime", "vendor", "duration", "mode", "abstract"]
)
async def test_a_value_is_written_in_the_type_of_its_node(plc, session, name):
    await session.write({point(name): np.float32(1)})
    assert plc.take_writes() == [(f"s={name}", 1)]


async def test_single_precision_does_not_fail_the_read_back(plc, session):
    await session.write({point("Float"): 12.3})
    assert plc.get("s=Float") == float(np.float32(12.3))
    assert await session.differences({point("Float"): 12.3}) == []


@pytest.mark.parametrize(
    ("target", "value", "held"),
    [
        (point("Float"), 12.3, 12.300000190734863),
        (point("Float", high=12.3), 12.3, 12.299999237060547),
        (point("Float", low=0.7), 0.7, 0.7000000476837158),
        (point("Double"), 12.3, 12.3),
        (point("Int16", high=12.6), 12.6, 12.0),
        (point("Int16", factor=-0.1, high=0.3), 0.3, 0.3),
        (point("Byte"), 300, 255.0),
        (point("Boolean", kind="flag"), 0.8, 1.0),
    ],
)
async def test_a_representable_value_is_in_range_and_comes_back_exactly(
    session, target, value, held
):
    assert await session.nearest({target: value}) == {target.name: held}
    await session.write({target: held})
    assert await session.read([target]) == {target.name: Reading(held)}


async def test_a_range_between_two_integers_has_no_representable_value(session):
    with pytest.raises(OutsideError, match=r"no Int16 lies within 1\.2 to 1\.8"):
        await session.nearest({point("Int16", low=1.2, high=1.8): 1.5})


@pytest.mark.parametrize(
    ("target", "value", "cause"),
    [
        (point("Float"), math.nan, "not finite"),
        (point("Float", high=5), 6, "out of range"),
        (point("Float"), 1e39, "does not fit the type Float"),
        (point("Byte"), 256, "does not fit the type Byte"),
        (point("Boolean"), 2, "does not fit the type Boolean"),
        (point("text"), 1, "wrong type"),
        (point("absent"), 1, "missing node"),
        (point("forecast", kind="series"), 1, "a series"),
        (Point("lost", "urn:other", ("s=Float",)), 1, "unknown namespace"),
    ],
)
async def test_one_unfit_value_keeps_all_from_being_sent(plc, session, target, value, cause):
    with pytest.raises(OutsideError, match=f"{plc.url}: {target.name}: .*{cause}"):
        await session.write({point("Double"): 1, target: value})
    assert plc.take_writes() == []


async def test_a_partly_refused_batch_names_each_refusal_and_goes_no_further(plc, session):
    values = {point("locked"): 1, point("level"): 1} | {point(f"hour{n}"): 1 for n in range(12)}
    causes = "locked: refused with BadOutOfRange; level: refused with BadNotWritable"
    with pytest.raises(OutsideError, match=causes):
        await session.write(values)
    assert plc.take_writes() == [(f"s=hour{n}", 1) for n in range(8)]


async def test_a_write_that_does_not_stick_is_caught_by_the_read_back(session):
    await session.write({point("deaf"): 5})
    differences = await session.differences({point("deaf"): 5})
    assert differences == ["deaf: read back as 0.0 after writing 5.0"]


@pytest.mark.parametrize(
    "options",
    [
        *({"nodes": (each,)} for each in ("Tank", "ns=2;s=Tank", "i=x", "i=-1", "g=1", "b=?")),
        {"nodes": ()},
        {"nodes": ("i=1", "i=2")},
        {"factor": 0},
        {"low": 2, "high": 1},
    ],
)
def test_a_malformed_point_is_refused_by_name(options):
    with pytest.raises(InputError, match="The point tank"):
        Point(**{"name": "tank", "namespace": URI, "nodes": ("i=1",), **options})
