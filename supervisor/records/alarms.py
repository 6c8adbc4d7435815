"""Say in the log when a warning begins, and when it ends."""

import re
from collections.abc import Sequence

import structlog

log = structlog.get_logger()


def gist(warning: str) -> str:
    """Without its figures and its advice, which change while the fault stays the same."""
    return re.sub(r"(?<![\w.])-?\d[\w,.:%-]*", "", warning.partition(";")[0])


class Alarms:
    def __init__(self, site: str) -> None:
        self._site = site
        self._standing: dict[str, str] = {}

    def say(self, warnings: Sequence[str], *, are_all: bool) -> None:
        """Only a list of all that stand can tell that one has ended."""
        now = {gist(warning): warning for warning in warnings}
        for key in now.keys() - self._standing.keys():
            log.warning("The plant needs attention", site=self._site, cause=now[key])
        for key in self._standing.keys() - now.keys() if are_all else ():
            log.info("A warning has ended", site=self._site, was=self._standing.pop(key))
        self._standing |= now
