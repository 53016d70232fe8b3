"""Builds the compiled core, and ships models/ inside the package.

Each cext/*/_NAME.pyx becomes the module edge_pf._native._NAME. Two environment variables change the build:

    EDGE_PF_MODULES=_a,_b   build only these modules
    EDGE_PF_CHECKED=1       build with bounds checks, AddressSanitizer and UBSan (`make test-sanitize`)
"""

import filecmp
import os
import shutil
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("cext")
CHECKED = os.environ.get("EDGE_PF_CHECKED") == "1"

# Loops with comparisons and square roots vectorise only if they need not set errno or trap.
# Unlike -ffast-math, that leaves NaN and infinity as they are.
FLAGS = ["-O3", "-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv", "-g0"]
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
CHECKED_FLAGS = [*FLAGS, *SANITIZERS, "-O1", "-g1", "-fno-omit-frame-pointer", "-DEDGE_PF_CHECKED"]
DIRECTIVES = {
    "language_level": 3,
    "auto_pickle": False,
    "boundscheck": CHECKED,
    "cdivision": True,
    "initializedcheck": CHECKED,
    "wraparound": False,
}


class BuildCore(build_ext):
    """Runs Cython only when there is something to build, and keeps what it generates under build/."""

    def build_extensions(self) -> None:
        from Cython.Build import cythonize

        root = Path(self.build_temp, "cython")
        package = stage_sources(root)
        for ext in self.extensions:
            staged = Extension(ext.name, [str(package / Path(ext.sources[0]).name)], depends=[str(package / "simd.h")])
            (c_form,) = cythonize([staged], include_path=[str(root)], compiler_directives=DIRECTIVES, quiet=True)
            ext.sources, ext.depends, ext.include_dirs = c_form.sources, c_form.depends, [str(package)]
        self.parallel = self.parallel or min(os.cpu_count() or 1, 4)
        super().build_extensions()


def stage_sources(root: Path) -> Path:
    """Copy what changed in cext/ to the one folder where Cython looks for `edge_pf._native`."""
    package = root / "edge_pf" / "_native"
    package.mkdir(parents=True, exist_ok=True)
    for source in SOURCES.glob("*/*.*"):
        copy = package / source.name
        if not (copy.exists() and filecmp.cmp(source, copy, shallow=False)):
            shutil.copyfile(source, copy)
    return package


def extensions() -> list[Extension]:
    chosen = os.environ.get("EDGE_PF_MODULES")
    sources = {source.stem: source for source in sorted(SOURCES.glob("*/*.pyx"))}
    return [
        Extension(
            f"edge_pf._native.{name}",
            [str(sources[name])],
            extra_compile_args=CHECKED_FLAGS if CHECKED else FLAGS,
            extra_link_args=SANITIZERS if CHECKED else [],
            libraries=["m"],
        )
        for name in (chosen.split(",") if chosen else sources)
    ]


setup(
    packages=[*find_packages(include=["edge_pf*"]), "edge_pf.models"],
    package_dir={"edge_pf.models": "models"},
    package_data={"": ["*.onnx", "*.md", "*.pyi", "py.typed", "*.json", "**/*.sql", "static/**/*", "templates/*"]},
    include_package_data=False,
    ext_modules=extensions(),
    cmdclass={"build_ext": BuildCore},
)
