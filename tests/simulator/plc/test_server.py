import asyncio
import gc
import socket
from contextlib import AsyncExitStack, suppress

from simulator.plc.server import Listener
from tests.support.ports import free_port
from tests.support.processes import until


async def test_a_client_that_comes_straight_back_keeps_no_server_from_stopping():
    port = free_port()
    listener = Listener(f"opc.tcp://127.0.0.1:{port}")

    async def cling():
        with suppress(OSError):
            while True:
                reader, writer = await asyncio.open_connection("127.0.0.1", port)
                await reader.read()
                writer.close()

    async def stop_beside_a_client(stop):
        client, sockets = asyncio.create_task(cling()), listener.server.bserver
        assert await until(lambda: sockets.clients)
        # As a session that takes a moment to close, in which the client is back.
        sockets.closing_tasks.append(asyncio.create_task(asyncio.sleep(0.1)))
        await asyncio.wait_for(stop(), 20)
        await asyncio.wait_for(client, 20)
        assert sockets.clients == []

    await listener.prepare()
    async with AsyncExitStack() as stack:
        await listener.start(stack)
        await stop_beside_a_client(lambda: listener.set_answering(False))
        await listener.set_answering(True)
        await stop_beside_a_client(stack.aclose)


async def test_a_client_is_turned_away_at_whichever_turn_of_a_stop_it_comes():
    port, loop = free_port(), asyncio.get_running_loop()
    listener = Listener(f"opc.tcp://127.0.0.1:{port}")

    async def is_turned_away():
        # A blocking connect arrives in this very turn of the loop.
        with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)) as client:
            client.setblocking(False)
            return await asyncio.wait_for(loop.sock_recv(client, 1), 20) == b""
        return True

    await listener.prepare()
    async with AsyncExitStack() as stack:
        await listener.start(stack)
        gc.disable()  # a collection would close a socket that the server forgot
        stack.callback(gc.enable)
        for turns in range(10):
            stopping = asyncio.create_task(listener.set_answering(False))
            for _ in range(turns):
                await asyncio.sleep(0)
            assert await is_turned_away()
            await stopping
            await listener.set_answering(True)
