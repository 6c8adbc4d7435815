import pytest

from simulator.commands.progress import progress


@pytest.fixture
def shown(capsys, monkeypatch):
    """What a job prints without a terminal, if each of its steps takes this long."""
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)

    def run(steps, step_s):
        times_s = iter(range(0, (steps + 1) * step_s, step_s))
        with progress("mcs", steps, lambda: next(times_s)) as advance:
            for _ in range(steps):
                advance(1)
        return capsys.readouterr()

    return run


def test_a_long_job_without_a_terminal_tells_the_time_left_twice_a_minute(shown):
    out, err = shown(steps=15, step_s=10)
    assert out == ""
    assert err.splitlines() == [
        "mcs: 20% done, about 2 min left",
        "mcs: 40% done, about 2 min left",
        "mcs: 60% done, about 60 s left",
        "mcs: 80% done, about 30 s left",
    ]


def test_a_short_job_without_a_terminal_prints_nothing(shown):
    assert tuple(shown(steps=29, step_s=1)) == ("", "")
