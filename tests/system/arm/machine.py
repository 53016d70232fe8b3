"""An emulated Raspberry Pi-class computer: one Cortex-A72, 512 MB, real systemd, and no network card.

Commands go in through a serial port, to the shell loop in AGENT.
"""

import base64
import socket
import subprocess
import time
from typing import NamedTuple

PATIENCE_S = 1800  # emulation on a busy machine is very slow

# With no udev here, a login prompt would wait for its device.
KERNEL_OPTIONS = "root=/dev/nvme0n1 rootwait rw console=ttyAMA0 systemd.getty_auto=no systemd.wants=agent.service"

AGENT = """\
#!/bin/bash
exec 3<>/dev/ttyS0
stty raw -echo clocal <&3
echo ready >&3
while read -r request <&3; do
    bash -eo pipefail -c "$(base64 -d <<<"$request")" </dev/null >/run/agent.out 2>&1 3>&-
    echo "$? $(base64 -w0 /run/agent.out)" >&3
done
"""
AGENT_UNIT = """\
[Unit]
After=dbus.service
Wants=dbus.service
[Service]
ExecStart=/bin/bash /usr/local/lib/agent
"""


class Result(NamedTuple):
    status: int
    output: str


class Machine:
    def __init__(self, folder, kernel, root, files):
        """Make a disk in `folder` from the Debian tree `root`, with `files` ({path on the disk: bytes}) added."""
        self.console_log = folder / "console.log"
        self._kernel = kernel
        self._disk = folder / "disk.img"
        self._qemu = None
        tree = folder / "tree"
        subprocess.run(["cp", "-a", root, tree], check=True)
        agent = {"/usr/local/lib/agent": AGENT.encode(), "/etc/systemd/system/agent.service": AGENT_UNIT.encode()}
        for name, content in (agent | files).items():
            path = tree / name.lstrip("/")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        # Under fakeroot the files belong to root, whoever runs the test.
        subprocess.run(["fakeroot", "/sbin/mke2fs", "-q", "-t", "ext4", "-d", tree, self._disk, "3G"], check=True)
        subprocess.run(["rm", "-rf", tree], check=True)

    def power_on(self):
        ours, theirs = socket.socketpair()
        command = [
            *("qemu-system-aarch64", "-M", "virt", "-cpu", "cortex-a72", "-m", "512"),
            *("-nodefaults", "-nic", "none", "-display", "none"),
            *("-kernel", self._kernel),
            *("-append", KERNEL_OPTIONS),
            *("-drive", f"file={self._disk},format=raw,if=none,id=card", "-device", "nvme,drive=card,serial=card"),
            *("-serial", f"file:{self.console_log}"),
            *("-chardev", f"socket,id=agent,fd={theirs.fileno()}", "-device", "pci-serial,chardev=agent"),
        ]
        with ours, theirs:
            self._qemu = subprocess.Popen(command, pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL)
            ours.settimeout(PATIENCE_S)
            self._port = ours.makefile("rwb")
        assert b"ready" in self._port.readline(), f"the machine did not boot; see {self.console_log}"

    def cut_power(self):
        """Whatever the guest had not yet handed to its disk is lost."""
        if self._qemu:
            self._qemu.kill()
            self._qemu.wait()
            self._port.close()
            self._qemu = None

    def attempt(self, script):
        self._port.write(base64.b64encode(script.encode()) + b"\n")
        self._port.flush()
        status, _, output = self._port.readline().partition(b" ")
        return Result(int(status), base64.b64decode(output).decode(errors="replace").strip())

    def run(self, script):
        status, output = self.attempt(script)
        assert status == 0, f"{script}\nexited with {status}:\n{output}"
        return output

    def wait_for(self, script, limit_s=600):
        deadline = time.monotonic() + limit_s
        while (result := self.attempt(script)).status != 0:
            if time.monotonic() > deadline:
                journal = self.run("journalctl --no-pager --lines 40")
                raise AssertionError(f"{script}\nstill fails after {limit_s} s:\n{result.output}\n{journal}")
            time.sleep(1)
        return result.output
