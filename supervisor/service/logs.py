"""Logs on standard error: readable on a terminal, and JSON lines anywhere else."""

import logging
import sys

import structlog
from structlog.typing import Processor


def configure(level: int = logging.INFO) -> None:
    stamps: list[Processor] = [
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper("%Y-%m-%dT%H:%M:%SZ", utc=True),
        # Plain tracebacks only: richer ones show local variables, and those can hold secrets.
        structlog.processors.format_exc_info,
    ]
    renderer: Processor = structlog.processors.JSONRenderer(ensure_ascii=False)
    if sys.stderr.isatty():
        renderer = structlog.dev.ConsoleRenderer(
            colors=sys.platform != "win32", exception_formatter=structlog.dev.plain_traceback
        )
    # Through the standard library, whose handlers carry on when the disk is full.
    logging.raiseExceptions = False
    handler = logging.StreamHandler()
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(renderer, foreign_pre_chain=stamps))
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.getLogger("ates").setLevel(level)
    for library in ("asyncua", "apscheduler", "nats"):  # our own messages say the same, better
        logging.getLogger(library).setLevel(logging.CRITICAL)
    structlog.configure(
        processors=[*stamps, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=lambda *_: logging.getLogger("ates"),
        wrapper_class=structlog.make_filtering_bound_logger(level),
    )


def configure_for_library() -> None:
    """Send a caller's logs to the logger `ates`. Left alone, structlog prints local variables."""
    if not structlog.is_configured():
        structlog.configure(
            processors=[
                structlog.processors.format_exc_info,
                structlog.dev.ConsoleRenderer(colors=False),
            ],
            logger_factory=lambda *_: logging.getLogger("ates"),
        )
