"""The generated reference, and the settings' JSON Schema in an independent validator."""

import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from deploy.reference.files import generated
from tests.support.processes import run

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads((ROOT / "docs/reference/settings.schema.json").read_text("utf-8"))
FILES = [
    *(
        path
        for path in sorted(ROOT.glob("examples/*.toml"))
        if "[[faults]]" not in path.read_text()
    ),
    *sorted(ROOT.glob("benchmarks/proving_ground/plants/*.toml")),
    ROOT / "tests/fixtures/v1/grid.toml",
    ROOT / "tests/fixtures/v2/grid.toml",
]
LEAST = "version = 1\nprices.electricity_eur_mwh = 130\n[sites.school]\n"
OPCUA = f'{LEAST}opcua.url = "opc.tcp://127.0.0.1:4840"\nopcua.namespace = "urn:school"\n'


def errors(text):
    # An editor hands TOML's dates to the validator as text.
    settings = json.loads(json.dumps(tomllib.loads(text), default=str))
    return [error.json_path for error in Draft202012Validator(SCHEMA).iter_errors(settings)]


def test_the_generated_files_are_current():
    stale = [path.name for path, text in generated().items() if path.read_text("utf-8") != text]
    assert not stale, "run python -m deploy.reference"
    Draft202012Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_the_schema_accepts_the_examples_and_earlier_releases_settings(path):
    assert errors(path.read_text("utf-8")) == []


@pytest.mark.parametrize("options", [(), ("--typical",)])
def test_the_schema_accepts_what_init_writes(tmp_path, options):
    run("ates", "init", tmp_path, *options)
    assert errors((tmp_path / "grid.toml").read_text("utf-8")) == []


def test_the_schema_accepts_the_short_forms_of_every_kind_of_mapping():
    page = (ROOT / "docs/mapping.md").read_text("utf-8")
    opcua, bacnet, log = re.findall(r"(?s)```toml\n(.*?)```", page)
    assert errors(LEAST + opcua + bacnet + log) == []


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (f"{LEAST}boiler = {{ max_kw = 100, max_kW = 1 }}", "sites.school.boiler"),
        (f"{LEAST}boiler = {{ min_kw = 100 }}", "sites.school.boiler"),
        (f"{LEAST}boiler.max_kw = -1", "sites.school.boiler.max_kw"),
        (f'{LEAST}forecast = "guess"', "sites.school.forecast"),
        (LEAST.replace("130", "[130, 110]"), "prices.electricity_eur_mwh"),
        (f'{OPCUA}opcua.password = "secret"', "sites.school.opcua.password"),
        (f"{OPCUA}opcua.points.outdoor_c = 3", "sites.school.opcua.points.outdoor_c"),
    ],
)
def test_the_schema_points_at_a_mistake(text, place):
    assert set(errors(text)) == {f"$.{place}"}
