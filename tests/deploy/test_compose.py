"""The Compose stack without Docker: its own commands and settings, as processes on loopback."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import urllib3
import yaml

from tests.deploy.grafana import VIEWS, provisioned
from tests.support.influx_server import UNPACKED, InfluxServer
from tests.support.ports import free_port
from tests.support.processes import Process, until
from tests.support.shared_data import missing

SHIPPED = Path(__file__).parents[2] / "deploy" / "compose"
TEXT = (SHIPPED / "compose.yaml").read_text()
SERVICES = yaml.safe_load(TEXT)["services"]
SITES = ("office", "hospital", "university")


def make_env(folder):
    return subprocess.run([sys.executable, folder / "make_env.py"], capture_output=True).returncode


def environment(name, passwords):
    return {
        key: re.sub(r"\$\{(\w+):.*\}", lambda m: passwords[m[1]], value)
        for key, value in SERVICES[name].get("environment", {}).items()
    }


@pytest.fixture
def passwords(tmp_path):
    for name in ("make_env.py", "compose.yaml"):
        shutil.copy(SHIPPED / name, tmp_path)
    assert make_env(tmp_path) == 0
    return dict(line.split("=") for line in (tmp_path / ".env").read_text().splitlines())


def test_no_password_has_a_default_and_each_is_made_once(tmp_path, passwords):
    variables = [item for each in SERVICES.values() for item in each.get("environment", {}).items()]
    secret = [value for name, value in variables if re.search("PASSWORD|SECRET", name)]
    required = {re.fullmatch(r'"?\$\{(\w+):\?[^}]+\}"?', value)[1] for value in secret}
    assert required == passwords.keys()
    assert len(set(passwords.values())) == len(passwords) == 6
    path = tmp_path / ".env"
    before = path.read_text()
    assert (make_env(tmp_path), path.read_text(), path.stat().st_mode & 0o77) == (1, before, 0)


def compose_config(*options):
    """The shipped file as Compose itself reads it, which takes no Docker."""
    program = shutil.which("docker-compose", path=f"{UNPACKED}{os.pathsep}{os.environ['PATH']}")
    if not program:
        missing("needs docker-compose 2 or later; run tests/support/install_compose.sh")
    command = [program, "--file", SHIPPED / "compose.yaml", *options, "config", "--format", "json"]
    return subprocess.run(command, capture_output=True, text=True, env={})


def test_compose_reads_the_file_as_these_tests_do(tmp_path, passwords):
    answer = compose_config("--env-file", tmp_path / ".env")
    assert (answer.returncode, answer.stderr) == (0, "")
    services = json.loads(answer.stdout)["services"]
    assert services.keys() == SERVICES.keys()
    for name, service in services.items():
        assert service.get("environment", {}) == environment(name, passwords)
        assert service["command"] == SERVICES[name].get("command")
        if build := service.get("build"):
            assert Path(build["context"], build["dockerfile"]).is_file()


def test_compose_refuses_to_start_without_passwords():
    answer = compose_config("--env-file", os.devnull)
    assert (answer.returncode, "run make_env.py" in answer.stderr) == (1, True)


def test_the_docs_ask_for_the_grafana_that_the_stack_runs():
    page = (SHIPPED.parents[1] / "docs" / "monitoring.md").read_text("utf-8")
    [major] = re.findall(r"Grafana (\d+) or later", page)
    assert SERVICES["grafana"]["image"].startswith(f"grafana/grafana:{major}.")


def test_only_grafana_is_published_and_every_mount_exists():
    published = {name: each["ports"] for name, each in SERVICES.items() if "ports" in each}
    assert published == {"grafana": ["127.0.0.1:3000:3000"]}
    for service in SERVICES.values():
        for source, *_ in (volume.split(":") for volume in service["volumes"]):
            assert (SHIPPED / source).exists() or source in yaml.safe_load(TEXT)["volumes"]
    [provider] = provisioned("dashboards")["providers"]
    assert (
        f"../grafana/dashboards:{provider['options']['path']}:ro" in SERVICES["grafana"]["volumes"]
    )


class Stack:
    """Each service gets a folder for its mounts, and each address in the stack a free port."""

    def __init__(self, folder, passwords):
        self._folder, self._passwords = folder, passwords
        self.ports = {"plant:4840": free_port(), "nats:4222": free_port()}
        self._health_ports = {name: free_port() for name in SERVICES}

    def environment(self, name):
        variables = environment(name, self._passwords)
        return {key: self.local(name, value) for key, value in variables.items()}

    def local(self, name, text):
        for address, port in self.ports.items():
            host, inner = address.split(":")
            text = text.replace(address, f"127.0.0.1:{port}")
            text = text.replace(f"'{host}', {inner}", f"'127.0.0.1', {port}")
        text = re.sub(r"(?<=port = )9841|(?<=:)9841(?=/)", str(self._health_ports[name]), text)
        for _, target, *_ in (volume.split(":") for volume in SERVICES[name]["volumes"]):
            text = text.replace(target, str(self._folder / name / Path(target).name))
        return text

    def process(self, name, monkeypatch):
        (self._folder / name).mkdir()
        for source, target, *_ in (volume.split(":") for volume in SERVICES[name]["volumes"]):
            if (SHIPPED / source).is_file():
                text = self.local(name, (SHIPPED / source).read_text())
                Path(self.local(name, target)).write_text(text)
        command = [self.local(name, word) for word in SERVICES[name]["command"]]
        with monkeypatch.context() as patch:
            for key, value in self.environment(name).items():
                patch.setenv(key, value)
            return Process(self._folder / name / "log", *command).start()

    def is_healthy(self, name):
        _, _, *arguments = (self.local(name, w) for w in SERVICES[name]["healthcheck"]["test"])
        return subprocess.run([sys.executable, *arguments], capture_output=True).returncode == 0


def set_up_like_the_image(server, variables):
    database = variables["INFLUXDB_DB"]
    server.create_database(database)
    for right in ("READ", "WRITE"):
        user, password = (variables[f"INFLUXDB_{right}_USER{end}"] for end in ("", "_PASSWORD"))
        server.query("", f"CREATE USER {user} WITH PASSWORD '{password}'")
        server.query("", f"GRANT {right} ON {database} TO {user}")


def as_grafana(variables, query):
    text = yaml.safe_dump(provisioned("datasources"))
    [source] = yaml.safe_load(re.sub(r"\$(\w+)", lambda m: f'"{variables[m[1]]}"', text))[
        "datasources"
    ]
    login = f"{source['user']}:{source['secureJsonData']['password']}"
    answer = urllib3.request(
        source["jsonData"]["httpMode"],
        f"{source['url']}/query",
        fields={"db": source["jsonData"]["dbName"], "q": query},
        headers=urllib3.make_headers(basic_auth=login),
    )
    assert answer.status == 200, answer.data
    return answer.json()["results"][0].get("series", [])


async def test_the_stacks_sites_coordinate_and_grafanas_login_can_read_it(
    tmp_path, passwords, monkeypatch
):
    stack = Stack(tmp_path, passwords)
    variables = stack.environment("influxdb")
    admin = variables["INFLUXDB_ADMIN_USER"], variables["INFLUXDB_ADMIN_PASSWORD"]
    with InfluxServer(tmp_path / "influxdb", admin=admin) as influx, ExitStack() as running:
        set_up_like_the_image(influx, variables)
        stack.ports["influxdb:8086"] = influx.port
        assert not stack.is_healthy("office")
        running.enter_context(stack.process("nats", monkeypatch))
        plant = running.enter_context(stack.process("plant", monkeypatch))
        await until(lambda: "Serving at" in plant.log or plant.popen.poll() is not None)
        assert stack.is_healthy("plant"), plant.log
        daemons = [running.enter_context(stack.process(name, monkeypatch)) for name in SITES]

        def coordinated():
            query = "SELECT count(level) FROM cycle WHERE level = 3 GROUP BY site"
            return {s["tags"]["site"] for s in as_grafana(stack.environment("grafana"), query)}

        await until(lambda: all("The mode changed" in daemon.log for daemon in daemons))
        assert await until(lambda: coordinated() == set(SITES)), [d.log for d in daemons]
        selector = VIEWS["site"]["templating"]["list"][0]["query"]
        selector = selector.replace("$timeFilter", "time > 0")
        [listed] = as_grafana(stack.environment("grafana"), selector)
        assert {site for _, site in listed["values"]} == set(SITES)
        assert all(map(stack.is_healthy, SITES))
        for daemon in daemons:
            daemon.popen.send_signal(signal.SIGTERM)
        assert [daemon.popen.wait(120) for daemon in daemons] == [0, 0, 0]
