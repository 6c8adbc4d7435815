"""A weather or price service on loopback."""

import inspect
from contextlib import asynccontextmanager

from aiohttp import web

from tests.support.ports import free_port


class FeedServer:
    """`answers` has, by path, a body or a function of the request that gives the response."""

    def __init__(self, answers):
        self.answers, self.requests, self.port = answers, [], free_port()
        self.url = f"http://127.0.0.1:{self.port}"

    async def handle(self, request):
        self.requests.append((request.path, dict(request.query)))
        answer = self.answers[request.path]
        if not callable(answer):
            return web.Response(body=answer)
        return await given if inspect.isawaitable(given := answer(request)) else given


@asynccontextmanager
async def feed_server(answers):
    server = FeedServer(answers)
    runner = web.ServerRunner(web.Server(server.handle, access_log=None), shutdown_timeout=0.01)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", server.port).start()
    try:
        yield server
    finally:
        await runner.cleanup()
