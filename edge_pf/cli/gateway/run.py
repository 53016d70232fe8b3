"""`edge-pf run`: the gateway service. SIGHUP reloads its config; SIGTERM and SIGINT stop it."""

import argparse
import logging
import os
import signal
import sqlite3

from edge_pf.cli.gateway.config_option import add_config_argument
from edge_pf.errors import EdgePfError

_SYSLOG_LEVELS = {logging.INFO: 6, logging.WARNING: 4}


class _JournalFormatter(logging.Formatter):
    """The journal adds the time itself, and takes a line's priority from a number in front of it."""

    def format(self, record: logging.LogRecord) -> str:
        return f"<{_SYSLOG_LEVELS.get(record.levelno, 3)}>{super().format(record)}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    early_reloads = []
    signal.signal(signal.SIGHUP, lambda *_: early_reloads.append(True))
    # Imported only now: they take seconds on a small board, and until here SIGHUP would end the process.
    from edge_pf.gateway.config.load import load_config
    from edge_pf.gateway.service import Service
    from edge_pf.gateway.store.store import Store

    config = load_config(arguments.config)
    _start_logging()
    try:
        with Store(config.state_dir, config.capacity) as store:
            service = Service(config, store)
            signal.signal(signal.SIGTERM, lambda *_: service.request_stop())
            signal.signal(signal.SIGINT, lambda *_: service.request_stop())
            signal.signal(signal.SIGHUP, lambda *_: service.request_reload())
            if early_reloads:
                service.request_reload()
            service.run()
    except sqlite3.Error as error:
        raise EdgePfError(f"cannot use the store in {config.state_dir}: {error}") from None
    return 0


def _start_logging() -> None:
    handler = logging.StreamHandler()
    stderr = os.fstat(2)
    if os.environ.get("JOURNAL_STREAM") == f"{stderr.st_dev}:{stderr.st_ino}":
        handler.setFormatter(_JournalFormatter())
    else:
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logging.basicConfig(level=logging.INFO, handlers=[handler])
