"""The `ates-sim` command. Subcommands import what they need when they run."""

from simulator.commands.backtest import backtest
from simulator.commands.bench import bench
from simulator.commands.demo import demo
from simulator.commands.doublet import doublet
from simulator.commands.log import log
from simulator.commands.plant import plant
from simulator.commands.run import run
from simulator.commands.study import study
from simulator.commands.tune import tune
from supervisor.commands.console import application, launch

app = application(
    "A simulated plant for ates-supervisor: demonstrations, tests and studies.",
    demo,
    plant,
    run,
    study,
    log,
    backtest,
    tune,
    bench,
    doublet,
)


def main() -> None:
    launch(app)
