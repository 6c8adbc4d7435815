"""The Dockerfile's install steps without Docker, which are also those for an offline server."""

import ast
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
BUILD_STAGE = DOCKERFILE.split("FROM ")[1]

POSIX_ONLY = re.compile(
    r"(fcntl|grp|posix|pty|pwd|resource|syslog|termios|tty)(\..*)?"
    r"|os\.(chown|fork|getloadavg|get[e]?[ug]id|killpg|mkfifo|nice|setsid|statvfs|uname|wait)"
    r"|signal\.(alarm|pause|setitimer|SIG(ALRM|CHLD|CONT|HUP|KILL|PIPE|QUIT|STOP|USR[12]))"
    r"|time\.tzset|.*\b(add_signal_handler|preexec_fn|start_unix_server|open_unix_connection)"
)


def copied(text):
    """The sources and the target of each COPY from the repository."""
    lines = [line.split() for line in re.findall(r"(?m)^COPY (?!--from)(.*)", text)]
    return [(source, words[-1]) for words in lines for source in words[:-1]]


def posix_only(source):
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            names.append(ast.unparse(node))
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.keyword):
            names.append(node.arg or "")
    return set(filter(POSIX_ONLY.fullmatch, names))


def test_the_daemon_names_no_common_posix_only_call():
    sample = "import fcntl\nfrom os import fork\nloop.add_signal_handler(signal.SIGHUP)"
    assert posix_only(sample) == {"fcntl", "os.fork", "loop.add_signal_handler", "signal.SIGHUP"}
    paths = [p for name in ("mpc", "drivers", "supervisor") for p in (ROOT / name).rglob("*.py")]
    assert {p: found for p in paths if (found := posix_only(p.read_text("utf-8")))} == {}


def test_the_build_context_is_exactly_what_the_image_copies():
    ignore = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in ignore
    assert {line[1:] for line in ignore if line[0] == "!"} == {s for s, _ in copied(DOCKERFILE)}


@pytest.mark.skipif(not os.environ.get("CI"), reason="downloads every wheel; set CI=1 to run it")
def test_the_images_steps_install_from_a_folder_of_wheels(tmp_path):
    source, venv = tmp_path / "src", tmp_path / "opt" / "ates"
    source.mkdir()
    (source / "constraints.txt").touch()
    for name, target in copied(BUILD_STAGE):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, source / target, ignore=shutil.ignore_patterns("__py*"))
        elif (ROOT / name).exists():
            shutil.copy(ROOT / name, source / target)

    # Bytecode for every library would double the time.
    online = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"} | {"PIP_COMPILE": "0"}
    offline = {k: v for k, v in online.items() if not k.startswith("PIP_")}
    offline |= {"PIP_COMPILE": "0", "PIP_CONFIG_FILE": os.devnull}

    def run(*command, cwd=tmp_path, env=offline):
        result = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout[-2000:] + result.stderr[-2000:]
        return result.stdout

    for step in re.findall(r"(?m)^RUN (.*)", BUILD_STAGE):
        words = [f"{tmp_path}{w}" if w[0] == "/" else w for w in shlex.split(step)]
        program = sys.executable if words[0] == "python" else words[0]
        run(program, *words[1:], cwd=source, env=offline if "--no-index" in words else online)
    shutil.rmtree(source)
    shutil.rmtree(tmp_path / "wheels")

    programs = venv / "bin"
    run(programs / "ates", "init", ".", "--sites", "1")
    assert "Usage" in run(programs / "ates-sim", "--help")
    assert "nats-server" in run(programs / "nats-server", "--version")
    modules = (
        "supervisor.service.daemon, simulator.plc.server, mpc.solvers.builtin, influxdb_client"
    )
    script = f"import {modules}; print(supervisor.service.daemon.__file__)"
    assert Path(run(programs / "python", "-c", script).strip()).is_relative_to(venv)
    assert "has had no cycle yet" in run(programs / "ates", "status", "grid.toml")
    shutil.rmtree(venv)
