"""`edge-pf train`: a model from run-to-failure records, and whether it beats the default one on them."""

import argparse
import sys
from pathlib import Path

from edge_pf.anfis import Model, load_model
from edge_pf.cli.analysis.record_options import (
    add_record_arguments,
    read_records,
    record_cases,
    say_which_are_accelerated,
)
from edge_pf.errors import InputError, needs_extra
from edge_pf.offline.evaluation.cases import Case
from edge_pf.offline.evaluation.cross_validation import left_out_models
from edge_pf.offline.evaluation.score_table import score_table
from edge_pf.offline.evaluation.scoring import score_case, summarise
from edge_pf.offline.training.trainer import TrainingRecord, train
from edge_pf.prognosis import Settings

with needs_extra("train"):
    from tqdm import tqdm


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_record_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the .onnx file to write")
    parser.add_argument("--no-score", action="store_true", help="do not compare the new model with the default one")


def run(arguments: argparse.Namespace) -> int:
    output: Path = arguments.output
    if output.is_dir() or not output.parent.is_dir():
        raise InputError(f"{output}: give -o a file's name, in a folder that exists")
    if output.suffix.lower() != ".onnx" and output.exists() and output.stat().st_size:  # as from `-o *.csv`
        raise InputError(f"{output} exists and is not a model; give -o another name")
    records = read_records(arguments)
    cases = record_cases(records, arguments)
    say_which_are_accelerated(records)
    examples = [TrainingRecord.of(record) for record in tqdm(records, desc="reading", unit="record", leave=False)]
    print("Now training, which takes a minute or two.", file=sys.stderr)
    content = train(examples)
    model = Model(content, output.name)
    # Renamed into place, so that a service which reloads never finds half a model.
    partial = output.with_name(f".{output.name}.partial")
    partial.write_bytes(content)
    partial.replace(output)

    print(f"Wrote {output} ({model.name}). Records: {len(records)}. Bearings: {model.provenance['bearings']}.")
    for each in examples:
        if not each.life:
            print(f"{each.record.name} has no gradual decline, so it teaches only how long a level can last.")
    if not arguments.no_score:
        print(_comparison(examples, cases))
    return 0


def _comparison(examples: list[TrainingRecord], cases: list[Case]) -> str:
    default, retrained, before = load_model(), [], []
    with tqdm(total=len(cases), desc="leaving out each bearing", unit="case", leave=False) as progress:
        for model, group in left_out_models(examples, cases):
            for case in group:
                retrained.append((case, score_case(case, Settings(case.threshold), model)))
                before.append((case, score_case(case, Settings(case.threshold), default)))
                progress.update()
    if not retrained:
        return "It takes two bearings that reach a threshold to tell whether retraining helped."
    lines = ["", "Each bearing, scored by a model trained on the others:"]
    lines.append(score_table({"retrained": summarise(retrained), "default": summarise(before)}))
    if any(case.record.has_trained(default) for case in cases):
        lines.append("The default model was trained on some of these records, so its figures are too good.")
    return "\n".join(lines)
