"""Builds an arm64 Debian root folder on any processor, from the mirror that this machine's apt uses.

Packages are unpacked, not configured, which needs neither root nor emulation. The result is barer than any stock
system: it has no pip, no python3-venv and no compiler.
"""

import shutil
import subprocess
import zlib

PACKAGES = ["?essential", "systemd", "systemd-sysv", "dbus", "mawk", "python3", "libstdc++6", "tzdata"]
ADDED_PACKAGES = ["mosquitto", "mosquitto-clients", "openssl", "alsa-utils"]  # for the broker and the recorder
KERNEL_RELEASE = "bookworm"  # its cloud kernel boots from NVMe with no initrd


def root_folder(cache, release):
    names = PACKAGES + ADDED_PACKAGES
    root = cache / f"{release}-{zlib.crc32(' '.join(names).encode()):08x}"  # another list is another system
    if not root.exists():
        partial = cache / f"{release}.partial"
        shutil.rmtree(partial, ignore_errors=True)
        for merged in ("bin", "lib", "sbin"):
            (partial / "usr" / merged).mkdir(parents=True)
            (partial / merged).symlink_to(f"usr/{merged}")
        for package in _download(cache, release, names):
            _unpack(package, partial)
        _configure(partial)
        partial.rename(root)
    return root


def kernel(cache):
    folder = cache / "kernel"
    if not any(folder.glob("boot/vmlinuz-*")):
        folder.mkdir(parents=True, exist_ok=True)
        packages = _download(cache, KERNEL_RELEASE, ["linux-image-cloud-arm64"])
        _unpack(next(package for package in packages if package.match("linux-image-[0-9]*")), folder, "./boot")
    return next(folder.glob("boot/vmlinuz-*"))


def _mirror():
    listing = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian", "Created-By: Packages"]
    mirrors = subprocess.check_output(listing, text=True).split()
    if not mirrors:
        raise RuntimeError("apt knows no Debian mirror: this test needs a Debian machine, after `apt-get update`")
    return mirrors[0]


def _download(cache, release, names):
    """Let apt resolve `names` for an empty arm64 system. It keeps this machine's proxy settings, but not its state."""
    state = cache / "apt"
    shutil.rmtree(state, ignore_errors=True)
    for folder in ("lists/partial", "archives/partial", "empty"):
        (state / folder).mkdir(parents=True)
    (state / "status").touch()
    keyring = "/usr/share/keyrings/debian-archive-keyring.gpg"
    (state / "sources.list").write_text(f"deb [signed-by={keyring}] {_mirror()} {release} main\n")
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "APT::Install-Recommends": "false",
        "Dir::Cache": state,
        "Dir::State": state,
        "Dir::State::status": state / "status",
        "Dir::Etc::SourceList": state / "sources.list",
        "Dir::Etc::SourceParts": state / "empty",
    }
    hooks = ("APT::Update::Post-Invoke", "APT::Update::Post-Invoke-Success")  # these act on the machine's own state
    (state / "apt.conf").write_text(
        "".join(f"#clear {name};\n" for name in (*hooks, "APT::Architectures"))
        + "".join(f'{name} "{value}";\n' for name, value in settings.items())
    )
    apt = ["apt-get", "--config-file", state / "apt.conf", "-qq"]
    subprocess.run([*apt, "update", "--error-on=any"], check=True)
    subprocess.run([*apt, "install", "--download-only", *names], check=True)
    return sorted(state.glob("archives/*.deb"))


def _unpack(package, folder, *members):
    archive = subprocess.check_output(["dpkg-deb", "--fsys-tarfile", package])
    subprocess.run(["tar", "-x", "--keep-directory-symlink", "-C", folder, *members], input=archive, check=True)


def _configure(root):
    """The little that the packages' own scripts would have done and that the tests depend on."""
    shutil.copy(root / "usr/share/base-passwd/passwd.master", root / "etc/passwd")
    shutil.copy(root / "usr/share/base-passwd/group.master", root / "etc/group")
    (root / "usr/bin/awk").symlink_to("mawk")
    (root / "etc/hosts").write_text("127.0.0.1 localhost\n")
    (root / "etc/machine-id").write_text("e" * 32 + "\n")
    (root / "etc/sysusers.d").mkdir(exist_ok=True)
    (root / "etc/sysusers.d/accounts.conf").write_text("u messagebus -\nu mosquitto -\n")
    for folder in ("usr/local/bin", "opt", "var/log/journal"):
        (root / folder).mkdir(parents=True, exist_ok=True)
