"""One emulated gateway for all the tests here, set up as docs/install.md and docs/fleet.md tell a user to.

Its broker runs inside it. EDGE_PF_ARM_RELEASE=trixie picks Debian 13 in place of 12.
"""

import io
import os
import shutil
import tarfile

import pytest

from deploy import bundle
from tests.system.arm import debian
from tests.system.arm.gateway import INIT, Gateway
from tests.system.arm.machine import Machine

CACHE = bundle.PROJECT / "build/arm"
PYTHONS = {"bookworm": "3.11", "trixie": "3.13"}
PACKAGE_OF = {"qemu-system-aarch64": "qemu-system-arm", "fakeroot": "fakeroot", "/sbin/mke2fs": "e2fsprogs"}

SET_UP_BROKER = """
mkdir /root/authority && cd /root/authority
/root/bundle/mosquitto/certify.sh broker localhost
install -m 640 -g mosquitto ca.crt broker.crt broker.key /etc/mosquitto/certs/
install -m 644 /root/bundle/mosquitto/edge-pf.conf /etc/mosquitto/conf.d/
install -m 640 -g mosquitto /root/bundle/mosquitto/edge-pf.acl /etc/mosquitto/
install -m 640 -g mosquitto /dev/null /etc/mosquitto/edge-pf.passwords
for login in north/t07 hub@central viewer@central; do
    mosquitto_passwd -b /etc/mosquitto/edge-pf.passwords $login secret
done
install -d -o mosquitto /var/lib/mosquitto
systemctl restart mosquitto
"""
SET_UP_GATEWAY = f"""
mkdir -p /srv/vibration
for channel in gearbox hss; do printf 'time,rms\\n' > /srv/vibration/$channel.csv; done
install -m 640 /root/authority/ca.crt /etc/edge-pf/
echo secret | install -m 640 /dev/stdin /etc/edge-pf/mqtt-password
{INIT} --offline --source /srv/vibration/gearbox.csv --source /srv/vibration/hss.csv \\
    --channel gearbox gearbox.csv:rms threshold=8 --channel hss hss.csv:rms threshold=16
systemctl start edge-pf
"""


@pytest.fixture(scope="session")
def machine(tmp_path_factory):
    """Booted, with the bundle installed and nothing configured."""
    missing = [package for program, package in PACKAGE_OF.items() if not shutil.which(program)]
    if missing := missing + bundle.missing_packages("aarch64"):
        pytest.exit(f"first run: sudo apt-get install {' '.join(missing)}", returncode=1)
    release = os.environ.get("EDGE_PF_ARM_RELEASE", "bookworm")
    folder = tmp_path_factory.mktemp("arm")
    files = {
        "/root/bundle.tar": bundle.build(folder, "aarch64", bundle.PYTHONS, bundle.EXTRAS).read_bytes(),
        "/root/tests.tar": pack_tests(folder, PYTHONS[release]),
    }
    machine = Machine(folder, debian.kernel(CACHE), debian.root_folder(CACHE, release), files)
    try:
        machine.power_on()
        machine.run("cd /root; tar -xf bundle.tar; mv edge-pf-*-aarch64 bundle")
        assert "Next: run sudo edge-pf init" in machine.run("/root/bundle/install.sh")
        yield machine
    finally:
        machine.cut_power()


@pytest.fixture(scope="session")
def gateway(machine):
    """Configured and running. Each test leaves it so."""
    machine.run(SET_UP_BROKER)
    machine.run(SET_UP_GATEWAY)
    return Gateway(machine)


def pack_tests(folder, python):
    bundle.download_wheels(folder / "wheels", "aarch64", python, ["pytest", "hypothesis", "onnx", "scipy"])
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as archive:
        archive.add(folder / "wheels", "wheels")
        for name in ("pyproject.toml", "tests"):
            archive.add(bundle.PROJECT / name, name)
    return content.getvalue()
