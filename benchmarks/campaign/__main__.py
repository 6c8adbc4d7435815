"""Run a campaign of faults. It exits with 1 if a promise is broken."""

import argparse
import asyncio
import json
import sys
import tempfile
from pathlib import Path

from benchmarks.campaign.run import Campaign
from supervisor.service import logs

parser = argparse.ArgumentParser("python -m benchmarks.campaign", description=__doc__)
parser.add_argument("hours", type=int)
parser.add_argument("seed", type=int, help="odd ones begin in March, and even ones in July")
parser.add_argument("--follow-s", type=int, choices=(0, 180, 300), default=300)
options = parser.parse_args()
logs.configure(40)
folder = Path(tempfile.mkdtemp(prefix="ates-campaign-"))
print(f"Logs and journals are in {folder}", file=sys.stderr)
result = asyncio.run(Campaign(folder, options.seed, options.follow_s).run(options.hours))
print(json.dumps(result, indent=2))
sys.exit(any(result["violations"].values()) or result["cycles_to_recover"] not in (1, 2))
