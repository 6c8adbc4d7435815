"""Open a page in Chromium, and run a script in it."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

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
