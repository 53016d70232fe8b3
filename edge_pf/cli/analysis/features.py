"""`edge-pf features`: indicators and a named defect from a waveform file, or a trend from a folder of them."""

import argparse
import json
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO

from edge_pf.cli.analysis.vibration_options import add_vibration_arguments, vibration_settings
from edge_pf.cli.shared.table_options import add_selection_arguments, add_text_arguments, table_options
from edge_pf.errors import InputError
from edge_pf.readers import read_waveform
from edge_pf.readers.files.table import naming
from edge_pf.readers.trend import read_indicators
from edge_pf.readers.waveforms.folder import FileResult, is_trend_table, measure_files, waveform_files, write_trend
from edge_pf.times import iso_time
from edge_pf.vibration import Analysis, analyse
from edge_pf.vibration.analysis import ALL_INDICATORS
from edge_pf.vibration.ranking import FEWEST_RECORDS, Rank, rank_indicators

PROBLEMS_SHOWN = 10
BAR_WIDTH = 30
SPEED_ORIGINS = {
    "tachometer": "from the tachometer",
    "signal": "from the file's speed signal",
    "lines": "from the lines of the shaft and its gears",
    "defect": "from the defect's own lines",
    "stated": "as stated",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a waveform file, or a folder of them")
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each file")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw one file, as .png, .svg or .pdf")
    parser.add_argument(
        "--rank", action="store_true", help="rank the columns of a trend table by how well they show wear"
    )
    add_vibration_arguments(parser)
    folder = parser.add_argument_group("a folder")
    folder.add_argument("-o", "--output", type=Path, metavar="CSV", help="the trend table to write (default: print it)")
    folder.add_argument("--pattern", default="*", help="the files to read, such as 'hss_*.wav'")
    folder.add_argument("--step-s", type=float, metavar="SECONDS", help="the time between files that state no time")
    add_selection_arguments(parser.add_argument_group("a trend table, for --rank"))
    add_text_arguments(parser.add_argument_group("reading dates and text"))


def run(arguments: argparse.Namespace) -> int:
    is_folder = arguments.file.is_dir()
    if arguments.plot and (is_folder or arguments.rank):
        raise InputError("--plot draws one waveform file; for a trend, use edge-pf replay --plot")
    if arguments.output and not is_folder:
        raise InputError(f"--output writes the trend of a folder, and {arguments.file} is not one")
    if is_folder:
        _run_folder(arguments)
    elif arguments.rank:
        _rank_table(arguments)
    else:
        _run_file(arguments)
    return 0


def _measure(path: Path, arguments: argparse.Namespace) -> Analysis:
    settings = vibration_settings(arguments)
    waveform = read_waveform(path, arguments.signal, table_options(arguments), tachometer=arguments.tachometer)
    with naming(path):
        analysis = analyse(waveform, settings)
        if settings.needs_speed and analysis.waveform.rate_hz is None:
            raise InputError("it has neither a sample rate nor evenly spaced times; give --rate")
        if settings.needs_speed and analysis.waveform.rpm is None:
            raise InputError("it does not say the shaft's speed; give --rpm")
        return analysis


def _run_file(arguments: argparse.Namespace) -> None:
    analysis = _measure(arguments.file, arguments)
    if arguments.plot:
        from edge_pf.offline.plots.waveform import plot_waveform

        plot_waveform(analysis, vibration_settings(arguments), arguments.file.name, arguments.plot)
    if arguments.json:
        _print_json(FileResult.of(arguments.file.name, analysis))
    else:
        print(*_describe(arguments.file.name, analysis), sep="\n")


def _run_folder(arguments: argparse.Namespace) -> None:
    output = arguments.output
    if output and not output.parent.is_dir():
        raise InputError(f"{output}: there is no folder {output.parent} to put the trend in")
    if output and output.is_file() and output.stat().st_size and not is_trend_table(output):
        raise InputError(f"{output} holds something else than a trend from this command; choose another name")
    vibration_settings(arguments)  # so that a wrong flag is not blamed on each file
    files = waveform_files(arguments.file, arguments.pattern)
    results = measure_files(_with_progress(files), lambda path: _measure(path, arguments), table_options(arguments))
    if not any(result.facts for result in results):
        raise InputError(f"{arguments.file}: no file could be read; {results[0].name}: {results[0].problem}")
    if output:
        with output.open("w", encoding="utf-8", newline="") as out:
            write_trend(results, out)
    if arguments.json:
        for result in results:
            _print_json(result)
    elif not output:
        write_trend(results, sys.stdout)
    _summarise(results, sys.stdout if output and not arguments.json else sys.stderr)


def _rank_table(arguments: argparse.Namespace) -> None:
    series = read_indicators(arguments.file, table_options(arguments))
    if not series:
        raise InputError(f"{arguments.file}: it has no column of numbers to rank")
    ranks = rank_indicators(series)
    if not ranks:
        raise InputError(f"{arguments.file}: ranking needs a column with at least {FEWEST_RECORDS} values")
    print(*([json.dumps(rank._asdict()) for rank in ranks] if arguments.json else _ranking(ranks)), sep="\n")


def _print_json(result: FileResult) -> None:
    time = None if result.time_s is None else iso_time(result.time_s)
    print(json.dumps({"file": result.name, "time": time, **result.facts, "problem": result.problem}, allow_nan=False))


def _describe(name: str, analysis: Analysis) -> Iterator[str]:
    waveform = analysis.waveform
    rate = f" at {waveform.rate_hz:,g} Hz" if waveform.rate_hz else ", rate unknown (--rate)"
    speed = "" if waveform.rpm is None else f", {waveform.rpm:,g} rpm"
    unit = f"in {waveform.unit}" if waveform.unit else "unit unknown (--unit)"
    yield f"{name}, {waveform.name}: {len(waveform.samples):,} samples{rate}{speed}, {unit}"
    for indicator, value in analysis.indicators.items():
        if value is not None:
            yield f"  {indicator:<24}{value:>11.5g}{' mm/s' if indicator == 'velocity_rms' else ''}"
    if analysis.problem:
        yield f"Not fit to trend: {analysis.problem}."
    yield from _describe_speed(analysis)
    yield from _describe_diagnosis(analysis)


def _describe_speed(analysis: Analysis) -> Iterator[str]:
    if (speed := analysis.speed) and speed.origin:
        varying = f"; it varies by {speed.swing:.1%}" if round(speed.swing, 3) else ""
        yield f"Speed: {speed.rpm:,.5g} rpm, {SPEED_ORIGINS[speed.origin]}{varying}."
    if analysis.shaft_orders:
        yield f"The gearbox's shafts are at orders {', '.join(f'{order:.5g}' for order in analysis.shaft_orders)}."


def _describe_diagnosis(analysis: Analysis) -> Iterator[str]:
    if finding := analysis.finding or analysis.suspected:
        low_hz, high_hz = finding.band_hz
        yield (
            f"{'Defect' if analysis.finding else 'Suspected only'}: {finding.defect}, at {finding.frequency_hz:.4g} Hz "
            f"in the envelope of {low_hz:,.0f} to {high_hz:,.0f} Hz "
            f"(evidence {finding.evidence:,.0f}, depth {finding.depth:.2f})."
        )
    if analysis.suspected:
        yield "Healthy bearings show such signs too; watch whether it grows."
    if analysis.undiagnosed:
        yield f"No {'full ' if finding else ''}diagnosis: {analysis.undiagnosed}."
    elif not finding:
        yield "No defect found."


def _summarise(results: Sequence[FileResult], out: TextIO) -> None:
    bad = [result for result in results if result.problem]
    lines = [f"{len(results):,} files, {len(bad):,} not usable"]
    lines += [f"  {result.name}: {result.problem}" for result in bad[:PROBLEMS_SHOWN]]
    reasons = Counter(result.facts["undiagnosed"] for result in results if result.facts.get("speed_swing") is not None)
    lines += [f"{count:,} have no full diagnosis: {reason}" for reason, count in reasons.items() if reason]
    if untimed := sum(result.is_file_system_time for result in results if result.facts):
        lines.append(f"{untimed:,} carry no time, so the time they were last written is used; see --step-s")
    times_s = [result.time_s for result in results if result.facts]
    if repeats := len(times_s) - len(set(times_s)):
        lines.append(f"{repeats:,} have the same time as another, so replay will skip them; see --step-s")
    series = {name: [result.value(name) for result in results] for name in ALL_INDICATORS}
    if ranks := rank_indicators(series):
        lines += ["", *_ranking(ranks)]
    else:
        lines.append(f"Ranking the indicators takes {FEWEST_RECORDS} usable files.")
    print(*lines, sep="\n", file=out)


def _ranking(ranks: Sequence[Rank]) -> Iterator[str]:
    width = max(len("indicator"), *(len(rank.indicator) for rank in ranks))
    yield f"{'indicator':<{width}}  monotonicity  trend"
    for rank in ranks:
        yield f"{rank.indicator:<{width}}  {rank.monotonicity:12.2f}  {rank.trend:5.2f}"


def _with_progress(files: Sequence[Path]) -> Iterator[Path]:
    """The files, with a progress bar. It does not use tqdm, which a gateway lacks."""
    for done, path in enumerate(files):
        if sys.stderr.isatty():
            bar = "#" * (BAR_WIDTH * done // len(files))
            print(f"\r[{bar:<{BAR_WIDTH}}] {done:,} of {len(files):,}", end="", file=sys.stderr, flush=True)
        yield path
    if sys.stderr.isatty():
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)
