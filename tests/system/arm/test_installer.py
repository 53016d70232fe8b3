"""Upgrade, rollback and removal, on emulated ARM."""

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.arm]

# What a release does that converts the store to a later format and then crashes.
CONVERT_AND_CRASH = (
    "ExecStart=python3 -c \"import sqlite3; sqlite3.connect('/var/lib/edge-pf/gateway.db')"
    ".execute('PRAGMA user_version = 99'); exit(1)\""
)


def next_bundle(machine, unit_lines):
    """A copy of the bundle whose unit ends with these lines. Returns its installer."""
    machine.run(f"""
        rm -rf /root/next; cp -a /root/bundle /root/next; cd /root/next
        cat >> systemd/edge-pf.service <<'END'\n[Service]\n{unit_lines}\nEND
        find * -type f ! -name SHA256SUMS | xargs sha256sum > SHA256SUMS
    """)
    return "/root/next/install.sh"


def identity(gateway):
    """What an upgrade must keep."""
    status = gateway.status()
    config = gateway.machine.run("cat /etc/edge-pf/*")
    return status["stream"], {name: channel["report"] for name, channel in status["channels"].items()}, config


def assert_no_leftovers(machine):
    assert len(machine.run("ls -d /opt/edge-pf/release-*").split()) == 1
    assert machine.run("find /var/lib -maxdepth 1 -name '*before-upgrade'") == ""


def test_the_machine_has_no_pip_and_no_compiler(machine):
    for missing in ("python3 -m pip --version", "python3 -m ensurepip --version", "command -v cc"):
        assert machine.attempt(missing).status != 0


def test_installing_again_disturbs_nothing(gateway, machine):
    before = gateway.unit("InvocationID"), identity(gateway)
    assert "edge-pf is active" in machine.run("/root/bundle/install.sh")
    assert (gateway.unit("InvocationID"), identity(gateway)) == before
    assert_no_leftovers(machine)


def test_a_bundle_cut_short_is_refused(gateway, machine):
    installer = next_bundle(machine, "")
    status, output = machine.attempt(f"truncate -s 1000 /root/next/wheels/edge_pf-*; {installer}")
    assert status == 2
    assert "the bundle is damaged" in output


def test_an_upgrade_does_not_stop_a_service_whose_config_has_since_been_broken(gateway, machine):
    process = gateway.unit("MainPID")
    machine.run("sed -i s/^threshold/treshold/ /etc/edge-pf/edge-pf.toml")
    status, output = machine.attempt(next_bundle(machine, ""))
    machine.run("sed -i s/^treshold/threshold/ /etc/edge-pf/edge-pf.toml")
    assert status == 1
    assert "treshold" in output
    assert gateway.unit("MainPID") == process
    assert_no_leftovers(machine)


def test_a_failed_upgrade_leaves_the_old_release_running_on_its_own_store(gateway, machine):
    release, (stream, *kept) = gateway.release(), identity(gateway)
    status, output = machine.attempt(next_bundle(machine, f"ExecStart=\n{CONVERT_AND_CRASH}"))
    print(output)
    assert status == 1
    assert "Restoring /var/lib/edge-pf" in output
    new_stream, *now = identity(gateway)
    assert (gateway.release(), now) == (release, kept)
    assert new_stream != stream  # the store is a copy, and the failed release may have used its next numbers
    assert_no_leftovers(machine)


def test_an_upgrade_keeps_config_and_state(gateway, machine):
    old_release, before = gateway.release(), identity(gateway)
    print(machine.run(next_bundle(machine, "Environment=UPGRADED=1")))
    assert gateway.release() != old_release
    assert "UPGRADED=1" in gateway.unit("Environment")
    assert identity(gateway) == before
    assert_no_leftovers(machine)


def test_uninstalling_keeps_config_and_state_for_a_later_install(gateway, machine):
    before = identity(gateway)
    machine.run("/opt/edge-pf/current/deploy/install.sh --uninstall")
    assert machine.run("find /opt /usr/local /etc/systemd -name 'edge-pf*'") == ""
    assert gateway.unit("ActiveState") == "inactive"
    machine.run("/root/bundle/install.sh")
    assert identity(gateway) == before
    assert gateway.unit("UnitFileState") == "enabled"


def test_purging_leaves_nothing(gateway, machine):
    machine.run("tar -cf /root/installed.tar -C / {opt,etc,var/lib}/edge-pf usr/local etc/systemd/system")
    machine.run("/root/bundle/install.sh --purge")
    left = machine.run("find /opt /usr/local /etc /var/lib -name 'edge-pf*' ! -path '/etc/mosquitto/*'")
    machine.run("tar -xf /root/installed.tar -C /; systemctl daemon-reload; systemctl start edge-pf")
    assert left == ""
