"""Open a page in Chromium, and run a script in it."""

import asyncio
import base64
import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from contextlib import asynccontextmanager
from pathlib import Path

import aiohttp

from tests.support.processes import until
from tests.support.shared_data import missing

FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking "
    "disable-component-update disable-sync dump-dom virtual-time-budget=20000 "
    "allow-file-access-from-files"
)
# In a frame, since a headless window cannot be as narrow as a phone.
FRAME = """<iframe src="{url}" width="{width}" height="900"></iframe><pre></pre><script>
addEventListener("load", () => frames[0].eval({script}).catch((error) => ({{failed: error.stack}}))
  .then((result) => document.querySelector("pre").textContent = JSON.stringify(result)))</script>"""
PRELUDE = """if (document.scripts.length) {
  for (const [element, chart] of charts) { chart.inSight = true; await draw(element); }
  lookout.disconnect();
}
if (document.documentElement.scrollWidth > innerWidth) throw Error("the page is too wide");
if (performance.getEntriesByType("resource").length) throw Error("the page loads something");"""


def look_at(page, script, width=1200):
    """What the script returns once all charts are drawn. The page has to fit, and load nothing."""
    browser = shutil.which("chromium") or missing("needs chromium on PATH")
    flags = [f"--{flag}" for flag in FLAGS.split() + ["no-sandbox"] * (os.geteuid() == 0)]
    whole = json.dumps(f"(async () => {{ {PRELUDE} {script} }})()").replace("</", "<\\/")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        frame = Path(folder) / "frame.html"
        frame.write_text(FRAME.format(url=page.absolute().as_uri(), width=width, script=whole))
        command = [browser, *flags, f"--user-data-dir={folder}/profile", frame.as_uri()]
        dom = subprocess.run(command, capture_output=True, text=True, timeout=300).stdout
    result = json.loads(html.unescape(re.search(r"(?s)<pre>(.*?)</pre>", dom)[1]))
    assert not (isinstance(result, dict) and "failed" in result), result["failed"]
    return result


class Tab:
    """A page under Chromium's DevTools protocol, which sends real key presses."""

    def __init__(self, socket):
        self._socket, self._number, self._loads, self.errors = socket, 0, 0, []

    async def call(self, method, **params):
        self._number += 1
        await self._socket.send_json({"id": self._number, "method": method, "params": params})
        while (message := await self._next()).get("id") != self._number:
            pass
        return message["result"]

    async def value(self, script):
        options = {"awaitPromise": True, "returnByValue": True}
        result = await self.call("Runtime.evaluate", expression=script, **options)
        assert "exceptionDetails" not in result, result
        return result["result"].get("value")

    async def press(self, *keys):
        for key in keys:
            about = {"key": key, "windowsVirtualKeyCode": {"Tab": 9, "Enter": 13}[key]}
            for kind in ("keyDown", "keyUp"):
                await self.call("Input.dispatchKeyEvent", type=kind, **about)

    async def enter(self):
        await self.loading(self.press("Enter"))

    async def loading(self, action):
        before = self._loads
        await action
        while self._loads == before:
            await self._next()

    async def picture(self, path):
        taken = await self.call("Page.captureScreenshot", captureBeyondViewport=True)
        Path(path).write_bytes(base64.b64decode(taken["data"]))

    async def _next(self):
        message = await self._socket.receive_json(timeout=120)
        self._loads += message.get("method") == "Page.loadEventFired"
        if message.get("method") in ("Runtime.exceptionThrown", "Log.entryAdded"):
            self.errors.append(message["params"])
        return message


@asynccontextmanager
async def browsing(url, width=1200):
    browser = shutil.which("chromium") or missing("needs chromium on PATH")
    flags = [*FLAGS.partition(" dump-dom")[0].split(), *["no-sandbox"] * (os.geteuid() == 0)]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        flags += ["remote-debugging-port=0", f"user-data-dir={folder}"]
        command, named = (
            [browser, *(f"--{flag}" for flag in flags)],
            Path(folder, "DevToolsActivePort"),
        )
        process = await asyncio.create_subprocess_exec(*command, stderr=subprocess.DEVNULL)
        try:
            assert await until(lambda: named.exists() and "\n" in named.read_text())
            async with aiohttp.ClientSession() as session:
                made = await session.put(
                    f"http://127.0.0.1:{named.read_text().split()[0]}/json/new"
                )
                address = (await made.json())["webSocketDebuggerUrl"]
                async with session.ws_connect(address, max_msg_size=0) as socket:
                    tab = Tab(socket)
                    size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
                    await tab.call("Emulation.setDeviceMetricsOverride", **size)
                    for domain in ("Page", "Runtime", "Log"):
                        await tab.call(f"{domain}.enable")
                    await tab.loading(tab.call("Page.navigate", url=url))
                    yield tab
        finally:
            process.terminate()
            await process.wait()
