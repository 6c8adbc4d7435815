"""`ates status`."""

from supervisor.commands.console import AsJson, GridPath, Sites, print_json


def status(path: GridPath, sites: Sites = None, as_json: AsJson = False) -> None:
    """Show each site's last cycle and follow step, from the journal."""
    import time

    from supervisor.audit.status import audited_status
    from supervisor.records.status import describe
    from supervisor.settings.load import chosen_sites, load

    grid = load(path)
    result = audited_status(grid, chosen_sites(grid, path, sites), time.time())
    if as_json:
        print_json(result)
    else:
        print("\n".join(describe(result)))
