"""The `ates` command. Subcommands import what they need when they run, so that help is instant."""

from supervisor.commands.certificate import certificate
from supervisor.commands.check import check
from supervisor.commands.console import application, launch
from supervisor.commands.data import data
from supervisor.commands.discover import discover
from supervisor.commands.explain import explain
from supervisor.commands.filing import report
from supervisor.commands.init import init
from supervisor.commands.maintenance import maintenance
from supervisor.commands.points import points
from supervisor.commands.replay import replay
from supervisor.commands.resend import resend
from supervisor.commands.restore import restore
from supervisor.commands.run import run
from supervisor.commands.status import status
from supervisor.commands.web import web

app = application(
    "Supervisory control for buildings that store heat and cold in an aquifer.",
    *(init, discover, check, run, status, explain, web, maintenance),
    *(restore, replay, resend, report, data, points, certificate),
)


def main() -> None:
    launch(app)
