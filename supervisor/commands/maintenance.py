"""`ates maintenance`."""

from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from supervisor.commands.console import AsJson, GridPath, print_json

if TYPE_CHECKING:
    from supervisor.settings.grid import Grid

Name = str | None


def maintenance(
    path: GridPath,
    site: Annotated[
        Name, typer.Option(metavar="NAME", help="The site. Without a part, all of it is meant.")
    ] = None,
    machine: Annotated[Name, typer.Option(metavar="NAME", help="A machine, or pump.")] = None,
    well: Annotated[Name, typer.Option(metavar="NAME", help="A well.")] = None,
    until: Annotated[
        Name,
        typer.Option(metavar="TIME", help="Like 2026-01-31T13:00; UTC unless it has an offset."),
    ] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="For the record.")] = "",
    end: Annotated[bool, typer.Option("--end", help="Give it back to the supervisor.")] = False,
    as_json: AsJson = False,
) -> None:
    """Take a site, a machine or a well out of service. With no option, list what is out."""
    from supervisor.calendar import iso, parse_time_s
    from supervisor.records.outages import give_back, plant_time_s, take_out, title_of
    from supervisor.sensing.maintenance import Outage
    from supervisor.settings.load import chosen_site, load

    grid, part = load(path), machine or well
    if machine and well:
        raise InputError(
            "Give either --machine or --well, and run the command again for the other."
        )
    if end and until:
        raise InputError("--end gives it back now, so it cannot go with --until.")
    if site or part:
        name = chosen_site(grid, path, [site] if site else None)
        now_s, until_s = plant_time_s(grid, name), until and parse_time_s("--until", until)
        title = title_of(grid, name, part, "well" if well else "machine")
        if until_s and until_s <= now_s:
            raise InputError(f"--until: {iso(until_s)} has passed, as it is now {iso(now_s)}.")
        if not end:
            about = {"title": title, "reason": " ".join(reason.split())[:200]}
            take_out(
                grid, Outage(site=name, part=part, since_s=now_s, until_s=until_s or None, **about)
            )
        elif not give_back(grid, name, part, now_s):
            raise InputError(f"At {name}, {title} is not out of service.")
    elif end or until or reason:
        raise InputError("Say what is meant, with --site, --machine or --well.")
    _show(grid, as_json=as_json)


def _show(grid: "Grid", *, as_json: bool) -> None:
    from supervisor.records.outages import plant_time_s
    from supervisor.sensing.maintenance import outages_path, read_outages

    outages = read_outages(outages_path(grid))
    own = [each for each in outages.current if each.site in grid.sites]
    current = [each for each in own if each.holds(plant_time_s(grid, each.site))]
    if as_json:
        ended = [*outages.ended, *(each for each in own if each not in current)]
        print_json({"current": list(map(dict, current)), "ended": list(map(dict, ended))})
    else:
        lines = [f"At {each.site}, {each.sentence}." for each in current]
        print("\n".join(lines) or "Everything is in service.")
