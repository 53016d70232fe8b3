"""The hot loops use NEON on aarch64: cross-compile each header of kernels as setup.py does, and read the assembly."""

import ast
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
COMPILER, DISASSEMBLER = "aarch64-linux-gnu-gcc", "aarch64-linux-gnu-objdump"
HOT_LOOPS = {
    "anfis.h": ["anfis_increments", "push_lags"],
    "enhanced.h": ["weight_of_rank", "pair_up", "pull_row", "mean_gap", "fan_offsets", "fan_row"],
    "forecast.h": ["note_passages", "mass_within"],
    "likelihood.h": ["add_gaussian", "add_student"],
    "models.h": ["grow_exponentially", "step_growth", "observe_growth", "combine_rows"],
    "random.h": ["draw_uniforms", "draw_normals", "add_normals"],
    "resampling.h": ["accumulate", "systematic_starts", "stratified_starts", "split_expected"],
    "weights.h": ["clean_log_weights", "exponentiate", "scale_weights", "weighted_sum"],
}
VECTOR_ARITHMETIC = re.compile(r"\t(?:fadd|fsub|fmul|fmla|fmls|fdiv|fm(?:in|ax)nm|fcm\w+)\tv\d+\.(?:2d|4s)")


def build_flags():
    return ast.literal_eval(re.search(r"^FLAGS = (.*)", (ROOT / "setup.py").read_text(), re.MULTILINE)[1])


@pytest.mark.skipif(not shutil.which(COMPILER), reason=f"needs {COMPILER}")
@pytest.mark.parametrize(("header", "kernels"), HOT_LOOPS.items(), ids=HOT_LOOPS)
def test_each_hot_loop_does_its_arithmetic_on_vectors(header, kernels, tmp_path):
    source = f'#include "{header}"\nvoid *kept[] = {{{", ".join(kernels)}}};'
    compiled = tmp_path / "kernels.o"
    includes = [f"-I{folder}" for folder in (ROOT / "cext").iterdir()]
    command = [COMPILER, *build_flags(), *includes, "-x", "c", "-c", "-", "-o", compiled]
    subprocess.run(command, input=source, text=True, check=True)
    for kernel in kernels:
        assembly = subprocess.check_output([DISASSEMBLER, f"--disassemble={kernel}", compiled], text=True)
        found = len(VECTOR_ARITHMETIC.findall(assembly))
        print(f"{kernel}: {found} NEON operations")
        assert found, kernel
