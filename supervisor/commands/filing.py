"""`ates report`."""

from pathlib import Path
from typing import Annotated

import typer

from supervisor.commands.console import AsJson, GridPath, print_json


def report(
    path: GridPath,
    site: Annotated[str, typer.Option(metavar="NAME", help="A site with a permit.")],
    year: Annotated[int, typer.Option(min=1971, max=2200, help="The calendar year.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")] = Path(),
    as_json: AsJson = False,
) -> None:
    """Write a site's yearly filing for its permit, as HTML and CSV."""
    import time

    from drivers.files.output import write_file
    from supervisor.records.filing.document import as_csv, as_html, filing
    from supervisor.settings.load import chosen_sites, load

    grid = load(path)
    [name] = chosen_sites(grid, path, [site])
    content = filing(grid, name, year, time.time())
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
        verdict = "kept" if limit["kept"] else "BROKEN"
        print(f"{limit['what']}: {limit['found']} ({limit['limit']}), {verdict}.")
    print(f"Gaps in the data: {content['total']['gap_hours']:g} hours.")
    print(f"Wrote {' and '.join(map(str, files))}.")
