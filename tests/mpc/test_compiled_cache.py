import shutil

import numba
import pytest

from mpc.compiled import compiled


def double(number):
    return 2 * number


def start():
    """As a new process would. Returns whether the cache served."""
    function = compiled(double)
    assert function(21) == 42
    return bool(function.stats.cache_hits)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept_bytes", [0, 40])
def test_a_cache_that_a_power_cut_left_short_is_made_anew(tmp_path, pattern, kept_bytes):
    assert not start()
    [file] = tmp_path.rglob(pattern)
    file.write_bytes(file.read_bytes()[:kept_bytes])
    assert [start(), start()] == [False, True]


def test_a_cache_that_can_no_longer_be_written_stops_nothing(tmp_path):
    function = compiled(double)
    [folder] = tmp_path.iterdir()
    shutil.rmtree(folder)
    folder.touch()
    assert function(21) == 42
