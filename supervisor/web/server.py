"""The routes, and who may ask for them."""

import asyncio
import ipaddress
from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial
from importlib.resources import files
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from drivers.errors import InputError, OutsideError
from supervisor.pages.environment import PLOTLY, environment
from supervisor.records.year import balance_sentence
from supervisor.web import fleet
from supervisor.web.plant import plant_page

_SHARED = files("supervisor.pages") / "templates"
_STATIC = {
    "plotly.js": (PLOTLY, "text/javascript"),
    "charts.js": (_SHARED / "charts.js", "text/javascript"),
}
_HEADERS = {
    # Plotly writes styles of its own.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; img-src data:; "
    "style-src 'unsafe-inline'; form-action 'self'; frame-ancestors 'self'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


def is_own_host(header: str, names: Collection[str], *, any_address: bool) -> bool:
    """Another site's script can point its own name at this server, but it cannot use ours."""
    with suppress(ValueError):
        host = urlsplit(f"//{header}").hostname or ""
        if "@" not in header:
            return host in names or ipaddress.ip_address(host).is_loopback or any_address
    return False


def application(
    paths: Sequence[Path], names: Collection[str], *, any_address: bool
) -> web.Application:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if not is_own_host(request.headers.get("Host", ""), names, any_address=any_address):
            raise web.HTTPForbidden(text="This name is not served. Allow it with --name.")
        response = await handler(request)
        response.headers.update(_HEADERS)
        return response

    async def listing(_: web.Request) -> web.Response:
        return await asyncio.to_thread(lambda: _page("fleet", rows=fleet.fleet_rows(paths)))

    async def plant(request: web.Request) -> web.Response:
        number, name = int(request.match_info["number"]), request.match_info["name"]
        if not 1 <= number <= len(paths):
            raise web.HTTPNotFound
        shown = partial(_plant, number, paths[number - 1], name, request.query.get("at", ""))
        return await asyncio.to_thread(shown)

    app = web.Application(middlewares=[guard])
    app.add_routes(
        [
            web.get("/", listing),
            web.get(r"/plants/{number:\d{1,6}}/{name}", plant),
            *(web.get(f"/static/{name}", _static) for name in _STATIC),
        ]
    )
    return app


@asynccontextmanager
async def serving(app: web.Application, host: str, port: int) -> AsyncIterator[int]:
    """Gives the port, which the system chooses in place of 0."""
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=2)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise OutsideError(
                f"The page cannot be served on port {port}: {error.strerror}."
            ) from None
        yield runner.addresses[0][1]
    finally:
        await runner.cleanup()


def _plant(number: int, path: Path, name: str, at: str) -> web.Response:
    row = fleet.FleetRow(number, path, name)
    try:
        if name not in (grid := fleet.current_grid(path)).sites:
            raise InputError(f"{path} has no such site.")
        row = fleet.site_row(number, path, grid, name)
        if row.urgency != fleet.UNREADABLE:
            return _page("plant", **plant_page(row, grid, at))
    except Exception as error:
        row.fault = fleet.cause_of(error, path)
    return _page("fleet", rows=[row], status=404)


def _page(template: str, status: int = 200, **values: object) -> web.Response:
    page = environment("supervisor.web").get_template(f"{template}.html.j2")
    text = page.render(values, balance_sentence=balance_sentence, SOUND=fleet.SOUND)
    headers = {"Cache-Control": "no-store"}
    return web.Response(text=text, status=status, content_type="text/html", headers=headers)


async def _static(request: web.Request) -> web.Response:
    file, kind = _STATIC[request.path.rpartition("/")[2]]
    body, headers = await asyncio.to_thread(file.read_bytes), {"Cache-Control": "max-age=3600"}
    return web.Response(body=body, content_type=kind, charset="utf-8", headers=headers)
