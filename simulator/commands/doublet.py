"""`ates-sim doublet`."""

from typing import Annotated

import typer

from simulator.commands.options import AquiferKind, ModflowProgram
from simulator.commands.progress import progress
from supervisor.commands.console import AsJson, print_json, print_table


def doublet(
    volume: Annotated[
        float, typer.Option(metavar="M3", min=1000, max=5e6, help="Pumped each way in a year.")
    ],
    screen: Annotated[float, typer.Option(metavar="M", min=2, max=300, help="Of both wells.")],
    distance: Annotated[float, typer.Option(metavar="M", min=1, max=1e4, help="Between them.")],
    years: Annotated[int, typer.Option(metavar="N", min=1, max=100, help="How long to simulate.")],
    aquifer: AquiferKind = "builtin",
    modflow: ModflowProgram = None,
    as_json: AsJson = False,
) -> None:
    """Show how much of its heat a doublet's warm well recovers, year by year."""
    from contextlib import closing

    from simulator.ground.doublet import GROUND, open_doublet, warm_recovery

    radius_m, recovery = GROUND.radius_m(volume, screen), []
    model = open_doublet(aquifer, volume, screen, distance, modflow)
    with closing(model), progress(aquifer, years) as advance:
        for share in warm_recovery(model, volume, years):
            recovery.append(round(share, 4))
            advance(1)
    if as_json:
        print_json(
            {"aquifer": aquifer, "thermal_radius_m": round(radius_m, 2), "warm_recovery": recovery}
        )
    else:
        print(f"Thermal radius {radius_m:.1f} m, spacing {distance / radius_m:.2f} radii\n")
        rows = [(str(year), f"{share:.3f}") for year, share in enumerate(recovery, 1)]
        print_table(("Year", "Warm recovery"), rows, ">>")
