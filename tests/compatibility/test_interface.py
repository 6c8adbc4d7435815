"""Every name of an earlier release is still there, and means the same."""

import hashlib
import json
import os
import re
from functools import cache
from pathlib import Path

import pytest

from tests.support.processes import run
from tests.support.releases import NEW, git, lost

PACKAGES = ("drivers", "mpc", "simulator", "supervisor")
PARTS = {
    "commands": ("ates-sim run", "--controller", "choices", "mcs"),
    "settings": ("sites.*.opcua.points.*", "max_age_s", "number"),
    "api": ("simulator.api.run", "seed", "default"),
    "fields": ("cycle", "boiler_kw", "type"),
}
"""With something deep in each, which shows that the listing reaches that far."""


@pytest.fixture(scope="module")
def interfaces(old):
    return interface_of(old), interface_of(NEW)


@cache
def interface_of(release):
    return json.loads(release.run("python", Path(__file__).with_name("interface.py")))


@pytest.mark.parametrize("program", ["ates", "ates-sim"])
def test_the_old_programs_load_their_own_files_and_none_of_todays(old, program):
    verbose = os.environ | {"PYTHONVERBOSE": "1"}
    trace = run(old.bin / program, "--version", env=verbose).stderr
    loaded = re.findall(
        rf"(?m)^# .* (?:matches|from) (/.*/(?:{'|'.join(PACKAGES)})/.*\.py)$", trace
    )
    assert len(loaded) > 5
    home = old.bin.parent.resolve()
    assert [path for path in loaded if not Path(path).is_relative_to(home)] == []


def test_the_installed_files_are_those_of_the_commit(old):
    def blob(path):
        content = path.read_bytes()
        return hashlib.sha1(b"blob %d\0%b" % (len(content), content)).hexdigest()

    [packages] = old.bin.parent.glob("lib/*/site-packages")
    installed = {
        path.relative_to(packages).as_posix(): blob(path)
        for package in PACKAGES
        for path in (packages / package).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    rows = map(str.split, git("ls-tree", "-r", old.commit, *PACKAGES).splitlines())
    assert installed == {name: digest for _, _, digest, name in rows}


@pytest.mark.parametrize("part", PARTS)
def test_names_keep_their_types_defaults_and_limits(interfaces, part):
    before, now = (interface[part] for interface in interfaces)
    deep = before
    for key in PARTS[part]:
        deep = deep[key]
    # What was required may become optional. The next test sees to the other way.
    assert [fault for fault in lost(before, now) if "/required was True" not in fault] == []


@pytest.mark.parametrize("part", ["commands", "settings", "api"])
def test_nothing_more_is_required(interfaces, part):
    before, now = (
        {
            (table, key)
            for table in interfaces[0][part]
            for key, traits in interface[part][table].items()
            if traits["required"]
        }
        for interface in interfaces
    )
    assert before
    assert now - before == set()
