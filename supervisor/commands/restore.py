"""`ates restore`."""

from supervisor.commands.console import GridPath, Sites


def restore(path: GridPath, sites: Sites = None) -> None:
    """Give a PLC its wells' shares back after a crash, as far as the neighbours allow."""
    import asyncio
    import logging

    from drivers.errors import OutsideError
    from supervisor.service import logs
    from supervisor.service.daemon import open_daemon
    from supervisor.settings.load import chosen_sites, load

    grid = load(path)
    names = chosen_sites(grid, path, sites)
    logs.configure(logging.ERROR)

    async def work() -> None:
        async with open_daemon(grid, names, lambda _: None, plans=False) as daemon:
            results = await daemon.restore()
        for name, lent in results.items():
            if not isinstance(lent, str):
                print(
                    f"{name}: {'; '.join(e.sentence for e in lent) or 'every well has its share'}."
                )
        if any(lent for lent in results.values() if not isinstance(lent, str)):
            print("A neighbour still has the rest, or its water is there. Run this again later.")
        if failures := [f"{name}: {why}." for name, why in results.items() if isinstance(why, str)]:
            raise OutsideError("\n".join(failures))

    asyncio.run(work())
