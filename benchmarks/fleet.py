"""How long `ates web` takes over its list, for plants with a week and with a year of history."""

import argparse
import asyncio
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

import aiohttp

from supervisor.service import logs
from supervisor.web.server import application, serving
from tests.support.rig import QUICK, Rig
from tests.support.settings import write_settings


async def journal_of(folder, days):
    """One real day of cycles, repeated backwards in time."""
    write_settings(folder / "grid.toml", QUICK, sites=1)
    rig = Rig(sites=1, directory=folder)
    await rig.hours(24)
    rig.journal.close()
    with closing(sqlite3.connect(rig.grid.journal.path)) as db, db:
        for back in range(1, days):
            db.execute(
                "INSERT INTO cycles SELECT id - ?1, site, slot - 3600 * ?1, shadow,"
                " json_set(record, '$.hour', slot / 3600 - ?1) FROM cycles WHERE id > 0",
                (24 * back,),
            )


async def seconds(folder, plants):
    """The processor time of the first request, which also reads the settings, and of the next."""
    paths = [shutil.copytree(folder / "one", folder / f"{n}") for n in range(plants)]
    app, times = application(paths, (), any_address=False), []
    async with serving(app, "127.0.0.1", 0) as port, aiohttp.ClientSession() as session:
        for _ in range(2):
            began = time.process_time()
            page = await (await session.get(f"http://127.0.0.1:{port}/")).text()
            times.append(time.process_time() - began)
            assert page.count("/plants/") == plants
    return times


async def main(plants):
    logs.configure(40)
    print("Days  First request, s  Next, s")
    for days in (7, 365):
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / "one").mkdir()
            await journal_of(Path(folder) / "one", days)
            print("{:4}  {:16.2f}  {:7.2f}".format(days, *await seconds(Path(folder), plants)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=40)
    asyncio.run(main(parser.parse_args().plants))
