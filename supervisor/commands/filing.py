"""`ates report`."""

from pathlib import Path
from typing import Annotated

import typer

from supervisor.commands.console import AsJson, GridPath, print_json


def report(
    path: GridPath,
    site: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the only one that is sampled.")
    ] = None,
    year: Annotated[
        int | None, typer.Option(min=1971, max=2200, help="Default: last year, or else this one.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")] = Path(),
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A trend log, in place of the journal.")
    ] = None,
    present_settings: Annotated[
        bool,
        typer.Option(
            "--present-settings", help="Judge a past year by the settings as they are now."
        ),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Write a site's yearly filing for its permit, as HTML and CSV."""
    import sys
    import time

    from drivers.files.output import write_file
    from supervisor.checks.trend_log import checked_log
    from supervisor.records.filing.document import VERDICTS, as_csv, as_html, filing
    from supervisor.records.filing.from_log import filing_from_log, unmapped
    from supervisor.records.sampler import is_filed
    from supervisor.settings.load import chosen_site, load

    grid = load(path)
    sampled = [name for name, each in grid.sites.items() if (each.log if log else is_filed(each))]
    name = chosen_site(grid, path, [site] if site else sampled)
    if log:
        recorded = checked_log(grid, name, log)
        content = filing_from_log(grid, name, recorded, year, time.time())
        for note in (*recorded.notes, *unmapped(name, recorded)):
            print(note, file=sys.stderr)
    else:
        content = filing(grid, name, year, time.time(), present_settings=present_settings)
    year = content["year"]
    files = {
        out / f"{name}-{year}.html": as_html(content),
        out / f"{name}-{year}.csv": as_csv(content),
    }
    for file, text in files.items():
        write_file(file, text)
    if as_json:
        print_json(content)
        return
    for limit in content["limits"]:
        verdict = ": ".join(filter(None, (VERDICTS[limit["kept"]], limit["doubt"])))
        print(f"{limit['what']}: {limit['found']} ({limit['limit']}), {verdict}.")
    if changed := ", ".join(content["changed_settings"]):
        print(f"Changed since {year}, and used only with --present-settings: {changed}.")
    print(f"SPF of the ground-energy system: {content['total']['spf'] or 'unknown'}.")
    print(f"Gaps in the data: {content['total']['gap_hours']:g} hours.")
    print(f"Wrote {' and '.join(map(str, files))}.")
