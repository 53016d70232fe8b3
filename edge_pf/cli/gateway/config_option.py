"""The option that names a gateway's config, for `run`, `check`, `status` and `reset`."""

import argparse
from pathlib import Path

DEFAULT_CONFIG = Path("/etc/edge-pf/edge-pf.toml")


def add_config_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config",
        type=Path,
        default=DEFAULT_CONFIG,
        metavar="FILE",
        help="the gateway's config (default: %(default)s)",
    )
