"""Builds the offline bundle: the installer, and every wheel that a machine with no compiler or internet needs.

The extension is compiled once, against Python's stable ABI, so one wheel serves every Python from 3.11 on. The other
wheels come from wherever pip is configured to look.
"""

import argparse
import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from importlib.metadata import distributions
from pathlib import Path

from pip._vendor.packaging.requirements import Requirement  # pip is all that a fresh venv has

PROJECT = Path(__file__).resolve().parents[1]
DEBIAN_NAMES = {"aarch64": "arm64", "x86_64": "amd64"}
PYTHONS = ["3.11", "3.13"]  # of Debian and Raspberry Pi OS 12 and 13
EXTRAS = ["hub", "modbus", "opcua"]
# By name, because a key or a password left in deploy/ must not travel to every gateway.
SHIPPED = [
    *("edge-pf", "edge-pf.toml", "hub.env", "install.sh", "record.sh", "recorder.env"),
    *(f"mosquitto/{name}" for name in ("bridge.conf", "certify.sh", "edge-pf.acl", "edge-pf.conf")),
    *(f"systemd/{name}.service" for name in ("edge-pf", "edge-pf-hub", "edge-pf-record@")),
    *("systemd/edge-pf-record@.timer", "systemd/serial.conf", "proxy/nginx.conf"),
]
GLIBC_MINORS = range(36, 16, -1)  # from Debian 12's 2.36 back to the first manylinux for ARM
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the offline bundle that installs edge-pf as a service.")
    parser.add_argument("--machine", choices=DEBIAN_NAMES, default="aarch64", help="default: %(default)s")
    parser.add_argument("--python", action="append", metavar="3.N", help=f"repeatable; default: {', '.join(PYTHONS)}")
    parser.add_argument("--extra", action="append", default=[], help=f"repeatable; added to {', '.join(EXTRAS)}")
    parser.add_argument("--output", type=Path, default=PROJECT / "dist", metavar="FOLDER", help="default: dist")
    arguments = parser.parse_args()
    if missing := missing_packages(arguments.machine):
        sys.exit(f"bundle: first run: sudo apt-get install {' '.join(missing)}")
    try:
        print(build(arguments.output, arguments.machine, arguments.python or PYTHONS, EXTRAS + arguments.extra))
    except subprocess.CalledProcessError:
        sys.exit("bundle: pip failed, for the reason above")


def build(output: Path, machine: str, pythons: Sequence[str], extras: Sequence[str]) -> Path:
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        wheel = compile_wheel(scratch, machine)
        version = wheel.name.split("-")[1]
        bundle = scratch / f"edge-pf-{version}-{machine}"
        copy_shipped(PROJECT / "deploy", bundle)
        wanted = f"[{','.join(extras)}]"
        for python in pythons:
            # pip travels along, since Debian's Python comes without it.
            download_wheels(bundle / "wheels", machine, python, ["pip", f"{wheel}{wanted}"])
        (bundle / "requirements.txt").write_text(f"edge-pf{wanted}=={version}\n")
        (bundle / "targets.txt").write_text("".join(f"{machine} Python {python}\n" for python in pythons))
        write_checksums(bundle)
        return pack(bundle, output)


def copy_shipped(deploy: Path, bundle: Path) -> None:
    for name in SHIPPED:
        (bundle / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(deploy / name, bundle / name)


def missing_packages(machine: str) -> list[str]:
    """The Debian packages that this computer lacks to compile for that machine."""
    compiler, missing = f"{machine}-linux-gnu-gcc", []
    if not shutil.which(compiler):
        missing.append(f"gcc-{machine.replace('_', '-')}-linux-gnu")
    if missing or subprocess.run([compiler, "-E", "-"], input=b"#include <math.h>", capture_output=True).returncode:
        missing.append(f"libc6-dev-{DEBIAN_NAMES[machine]}-cross")
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        missing.append("python3-dev")
    return missing


def compile_wheel(scratch: Path, machine: str) -> Path:
    compiler = f"{machine}-linux-gnu-gcc"
    # A copy, so that nothing left by a build for this processor gets into the wheel.
    leftovers = shutil.ignore_patterns(".*", "*.egg-info", "*.so", "build", "dist")
    source = shutil.copytree(PROJECT, scratch / "source", ignore=leftovers)
    target = {
        "CC": compiler,
        "LDSHARED": f"{compiler} -shared",
        "CFLAGS": f"-O2 -DNDEBUG -fno-strict-overflow -DPy_LIMITED_API=0x030B0000 -I{lend_pyconfig(scratch, machine)}",
        "LDFLAGS": "",
        "SETUPTOOLS_EXT_SUFFIX": ".abi3.so",
        "DIST_EXTRA_CONFIG": str(scratch / "wheel.cfg"),
    }
    (scratch / "wheel.cfg").write_text(f"[bdist_wheel]\npy_limited_api = cp311\nplat_name = linux_{machine}\n")
    subprocess.run([*PIP, "wheel", "--no-deps", "--wheel-dir", scratch, source], env=os.environ | target, check=True)
    return next(scratch.glob("*.whl"))


def lend_pyconfig(scratch: Path, machine: str) -> Path:
    """Return an include folder that offers this machine's pyconfig.h under the target's name.

    Debian keeps that header per processor. The stable ABI takes from it only sizes and byte order, which the two
    processors share.
    """
    name = Path(f"python{sysconfig.get_python_version()}", "pyconfig.h")
    own = Path("/usr/include", sysconfig.get_config_var("MULTIARCH") or "", name)
    lent = scratch / "include" / f"{machine}-linux-gnu" / name
    lent.parent.mkdir(parents=True)
    if own.exists():
        shutil.copy(own, lent)
    return scratch / "include"


def download_wheels(folder: Path, machine: str, python: str, requirements: Sequence[str]) -> None:
    tags = [*(f"manylinux_2_{minor}" for minor in GLIBC_MINORS), "manylinux2014", "linux"]
    target = [f"--python-version={python}", *(f"--platform={tag}_{machine}" for tag in tags)]
    asked: set[str] = set()
    wanted = set(requirements)
    while wanted:
        subprocess.run([*PIP, "download", "--only-binary=:all:", "--dest", folder, *target, *wanted], check=True)
        asked |= wanted
        wanted = set(needed_only_there(folder, machine, python)) - asked


def needed_only_there(folder: Path, machine: str, python: str) -> Iterator[str]:
    """What the wheels in the folder need on the target, and pip left out: it judges markers by this computer."""
    there = {"platform_machine": machine, "python_version": python, "python_full_version": f"{python}.0", "extra": ""}
    for wheel in distributions(path=[str(path) for path in folder.glob("*.whl")]):
        for needed in map(Requirement, wheel.requires or ()):
            if needed.marker and needed.marker.evaluate(there) and not needed.marker.evaluate({"extra": ""}):
                needed.marker = None
                yield str(needed)


def write_checksums(bundle: Path) -> None:
    files = sorted(path for path in bundle.rglob("*") if path.is_file())
    lines = [f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.relative_to(bundle)}\n" for path in files]
    (bundle / "SHA256SUMS").write_text("".join(lines))


def pack(bundle: Path, output: Path) -> Path:
    def owned_by_root(member: tarfile.TarInfo) -> tarfile.TarInfo:
        member.uid = member.gid = 0
        member.uname = member.gname = "root"
        member.mode = 0o755 if member.mode & 0o100 else 0o644
        return member

    output.mkdir(parents=True, exist_ok=True)
    path = output / f"{bundle.name}.tar"  # the wheels are compressed already
    with tarfile.open(path, "w") as archive:
        archive.add(bundle, bundle.name, filter=owned_by_root)
    return path


if __name__ == "__main__":
    main()
