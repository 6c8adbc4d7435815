import subprocess
import sys

from supervisor.settings.example import example

SCRIPT = """
import structlog
from simulator.api import run

def fail():
    password = "".join(reversed("2retnuh"))
    raise ValueError("a fault")

run("grid.toml", controller="rules", days=1)
try:
    fail()
except ValueError:
    structlog.get_logger().exception("The cycle failed")
"""


def test_a_callers_log_shows_no_local_variable(tmp_path):
    (tmp_path / "grid.toml").write_text(example(1), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert "ValueError: a fault" in done.stderr
    assert "hunter2" not in done.stdout + done.stderr
