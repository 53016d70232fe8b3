"""`edge-pf check`: test a gateway's config, model, sources and broker, before or while the service runs."""

import argparse

from edge_pf.cli.gateway.config_option import add_config_argument
from edge_pf.errors import InputError
from edge_pf.gateway.config.load import load_config
from edge_pf.gateway.probe import Finding, probe, probe_offline

LONGEST_WAIT_S = 3600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    parser.add_argument("--offline", action="store_true", help="check only the config and the files that it names")
    parser.add_argument(
        "--wait", type=float, default=8.0, metavar="SECONDS", help="how long to wait for a first reading (default: 8)"
    )


def run(arguments: argparse.Namespace) -> int:
    if not 0 <= arguments.wait <= LONGEST_WAIT_S:
        raise InputError(f"--wait must be from 0 to {LONGEST_WAIT_S} seconds")
    config = load_config(arguments.config)
    _show(Finding("ok", "config", f"{config.uplink.site}/{config.uplink.turbine} with {', '.join(config.channels)}"))
    _show(Finding("ok", "model", config.model_name))
    failed = False
    for finding in probe_offline(config) if arguments.offline else probe(config, arguments.wait):
        _show(finding)
        failed |= finding.verdict == "failed"
    return int(failed)


def _show(finding: Finding) -> None:
    text = finding.text.replace("\n", "\n" + " " * 9)
    print(f"{finding.verdict:<7}{finding.subject}: {text}", flush=True)
