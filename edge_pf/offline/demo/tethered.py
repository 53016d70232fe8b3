"""Child processes that end with their parent, however it ends.

A child runs its module under this one, and holds a pipe that only the parent can keep open.
"""

import os
import runpy
import subprocess
import sys
import threading
from pathlib import Path

from edge_pf.errors import EdgePfError


class Child:
    def __init__(self, name: str, folder: Path, module: str, *arguments: str) -> None:
        self._name = name
        self._log_path = folder / f"{name}.log"
        with self._log_path.open("w") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, module, *arguments],  # -P: not a clone in the current folder
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is the parent's business
            )

    def first_line(self) -> str:
        line = self._process.stdout.readline() if self._process.stdout else ""
        if not line:
            self._process.wait()
            self.require_running()
        return line.strip()

    def require_running(self) -> None:
        if self._process.poll() is not None:
            last_words = self._log_path.read_text(errors="replace").strip().rpartition("\n")[2]
            raise EdgePfError(f"the demo's {self._name} stopped: {last_words.removeprefix('edge-pf: ')}")

    def kill(self) -> None:
        if self._process.returncode is None:
            self._process.kill()
            self._process.communicate()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
