"""The BACnet driver against devices on another stack."""

import pytest

from drivers.bacnet.address import DeviceAddress
from drivers.bacnet.browse import browse
from drivers.bacnet.route import BacnetPoint, BacnetRoute
from drivers.errors import OutsideError
from drivers.plc.contract import NodeInfo, Setpoint
from drivers.plc.reading import MISSING_NODE, Reading
from tests.support.node_bacnet import BacnetDevice

TIMEOUT_S = 3
MANY = {f"analog-input,{n}": {"value": n / 4, "name": f"Sensor {n:03}"} for n in range(45)}
QUIRKS = {
    "ordinary": {},
    "small": {"max_apdu": 128},
    "smallest": {"max_apdu": 50},
    "drops long answers": {"max_apdu": 128, "drops_long": True},
    "rejects multiple": {"max_apdu": 128, "multiple": "rejected"},
    "ignores multiple": {"multiple": "ignored"},
    "one error fails all": {"multiple": "all or nothing"},
    "noisy": {"noisy": True},
    "lossy": {"loses_every": 6},
}


def point(name, url, *objects, **scaling):
    return BacnetPoint(name, tuple((DeviceAddress.parse(url), o) for o in objects), **scaling)


def route_to(url, points, timeout_s=TIMEOUT_S):
    return BacnetRoute(DeviceAddress.parse(url), points, timeout_s)


async def read(route, names):
    async with route.link() as link:
        return await link.read(names)


async def listed(url, limit=1000):
    return await browse(DeviceAddress.parse(url), TIMEOUT_S, limit, lambda *_: None)


@pytest.mark.parametrize("quirks", QUIRKS.values(), ids=QUIRKS)
async def test_every_kind_of_device_gives_the_same_readings(quirks):
    expected = {"analog-input,99": Reading(None, MISSING_NODE)}
    expected |= {name: Reading(each["value"]) for name, each in MANY.items()}
    with BacnetDevice(MANY, **quirks) as device:
        route = route_to(device.url, [point(name, device.url, name) for name in expected])
        assert await read(route, expected) == expected
        assert "other" not in device.change()


@pytest.mark.parametrize(
    ("quirks", "requests"),
    [({}, ["read multiple"] * 5), ({"multiple": "rejected"}, ["read"] * 90)],
)
async def test_what_a_device_takes_is_learned_once(quirks, requests):
    with BacnetDevice(MANY, **quirks) as device:
        points = [point(name, device.url, name) for name in MANY]
        route = route_to(device.url, points, timeout_s=60)  # so that no request is repeated
        await read(route, MANY)
        device.change()
        await read(route, MANY)
        assert device.change() == ["read", *requests]


async def test_values_are_judged_by_their_flags_type_and_range():
    good, bad = Reading, lambda cause: Reading(None, cause)
    cases = {
        "analog-input,1": (
            {"value": 50},
            {"factor": 5 / 9, "offset": -160 / 9},
            good(pytest.approx(10)),
        ),
        "analog-input,2": ({"value": 7, "flags": ["in-alarm"]}, {}, good(7)),
        "analog-input,3": ({"value": 7, "flags": ["fault"]}, {}, bad("bad quality (fault)")),
        "analog-input,4": (
            {"value": 7, "flags": ["overridden"]},
            {},
            bad("bad quality (overridden)"),
        ),
        "analog-input,5": (
            {"value": 7, "flags": ["out-of-service"]},
            {},
            bad("bad quality (out of service)"),
        ),
        "analog-input,6": ({"value": 7, "flags": None}, {}, good(7)),
        "analog-input,7": ({"value": "NaN"}, {"kind": "flag"}, bad("not finite (nan)")),
        "analog-input,8": (
            {"value": 7},
            {"high": 5},
            bad("out of range (7 is not within -inf to 5)"),
        ),
        "analog-value,1": ({"value": None}, {}, bad("wrong type (null)")),
        "analog-value,2": (
            {"value": "7", "type": "character-string"},
            {},
            bad("wrong type (characterString)"),
        ),
        "analog-value,3": ({"value": 49_900_001}, {}, good(49_900_000)),
        "large-analog-value,1": ({"value": 49_900_001, "type": "double"}, {}, good(49_900_001)),
        "integer-value,1": ({"value": -300, "type": "signed-integer"}, {}, good(-300)),
        "binary-input,1": ({"value": 1}, {"kind": "flag"}, good(1)),
        "binary-input,2": ({"value": 1}, {"kind": "flag", "true_when": (0,)}, good(0)),
        "binary-input,3": ({"value": 1}, {}, bad("wrong type (Boolean)")),
        "multi-state-value,1": ({"value": 1}, {"kind": "flag", "true_when": (2,)}, good(0)),
        "accumulator,1": ({"value": 900, "scale": {"factor": 0.25}}, {}, good(225)),
        "accumulator,2": ({"value": 900, "scale": {"power": -2}}, {}, good(9)),
        "accumulator,3": ({"value": 900}, {}, bad("unknown scale (unknown-property)")),
    }
    with BacnetDevice({name: case[0] for name, case in cases.items()}) as device:
        points = [point(name, device.url, name, **case[1]) for name, case in cases.items()]
        async with route_to(device.url, points).link() as link:
            assert await link.read(cases) == {name: case[2] for name, case in cases.items()}
            assert await link.describe(["analog-input,3", "unmapped"]) == {
                "analog-input,3": NodeInfo("Float", readable=True, writable=False),
                "unmapped": None,
            }
            with pytest.raises(OutsideError, match=r"nothing is written to bacnet://.* no login"):
                await link.write({"analog-value,3": Setpoint(1)})
        assert "other" not in device.change()


async def test_a_further_device_spoils_only_its_own_points_and_comes_back():
    with BacnetDevice(MANY) as main, BacnetDevice(MANY, 12, station=[5, 12]) as meter:
        routed = f"{meter.host}/5:12/12"
        own, far = point("own", main.url, "analog-input,4"), point("far", routed, "analog-input,8")
        route = route_to(
            main.url, [own, far, BacnetPoint("both", own.places + far.places, kind="series")]
        )
        names = ["own", "far", "both"]
        meter.change(silent=True)
        async with route.link() as link:
            for _ in range(2):
                assert [*(await link.read(names)).values()] == [
                    Reading(1),
                    Reading(None, f"the device at {routed} did not answer within 3 s"),
                    Reading((1,)),
                ]
        assert meter.change(silent=False) == ["read"] * 3, "one visit waits for it only once"
        assert [*(await read(route, names)).values()] == [Reading(1), Reading(2), Reading((1, 2))]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"silent": True}, "did not answer within 3 s"),
        ({"number": 9}, "is not there: device 9 has that address"),
        ({"station": [5, 1]}, "does not confirm its number: the router cannot reach its network"),
        ({"cuts_short": 2}, "does not confirm its number: unreadable answer"),
    ],
)
async def test_without_the_main_device_the_link_is_lost(change, cause):
    with BacnetDevice(MANY) as device:
        device.change(**change)
        with pytest.raises(OutsideError, match=f"the device at {device.url} {cause}"):
            await read(route_to(device.url, []), [])


async def test_a_device_that_falls_silent_in_a_visit_loses_the_link():
    with BacnetDevice(MANY) as device:
        async with route_to(device.url, [point("t", device.url, "analog-input,1")]).link() as link:
            device.change(silent=True)
            with pytest.raises(OutsideError, match="did not answer"):
                await link.read(["t"])


@pytest.mark.parametrize("kind", ["ordinary", "small", "drops long answers", "rejects multiple"])
async def test_a_list_that_is_too_long_for_one_answer_is_read_by_index(kind):
    with BacnetDevice(MANY | {"trend-log,1": {}, "600,1": {}}, **QUIRKS[kind]) as device:
        address, found = await listed(device.host)
    assert (str(address), found.nodes, found.is_whole) == (device.url, 48, True)
    assert {v.node: {"value": v.value, "name": v.path[0]} for v in found.variables} == MANY


@pytest.mark.parametrize("encoding", [0, 5], ids=["UTF-8", "Latin-1"])
async def test_the_list_has_names_units_and_states_and_keeps_to_its_limit(encoding):
    states = [f"Stufe {n} läuft" for n in range(1, 21)]
    objects = {
        "analog-input,1": {"name": "Außen", "value": 3, "unit": "degrees-celsius"},
        "binary-input,1": {"name": "B", "value": 1, "states": ["Störung", "Normal"]},
        "multi-state-input,1": {
            "name": "C",
            "value": 2,
            "states": states,
            "description": "x" * 200,
        },
        "analog-input,2": {"name": "D", "value": 3, "unit": "percent", "flags": ["fault"]},
    }
    with BacnetDevice(objects, max_apdu=128, encoding=encoding) as device:
        found, cut = (await listed(device.url))[1], (await listed(device.url, 3))[1]
    assert [(v.path, v.type, v.unit, v.value, v.fault, v.states) for v in found.variables] == [
        (("Außen",), "Float", "degrees-celsius", 3, None, {}),
        (("B",), "Boolean", "", True, None, {0: "Störung", 1: "Normal"}),
        (("C",), "UInt32", "", 2, None, dict(enumerate(states, 1))),
        (("D",), "Float", "%", None, "bad quality (fault)", {}),
    ]
    assert (len(cut.variables), cut.is_whole) == (2, False)
