import os
import shutil
import subprocess
import zipfile

import pytest

from deploy import bundle


def test_a_key_left_beside_the_shipped_files_stays_out_of_the_bundle(tmp_path):
    deploy = shutil.copytree(bundle.PROJECT / "deploy", tmp_path / "deploy")
    (deploy / "mosquitto/ca.key").write_text("secret")
    bundle.copy_shipped(deploy, tmp_path / "bundle")
    assert list((tmp_path / "bundle").rglob("*.key")) == []
    assert os.access(tmp_path / "bundle/mosquitto/certify.sh", os.X_OK)


def test_every_committed_file_of_deploy_is_shipped():
    committed = subprocess.run(["git", "ls-files"], cwd=bundle.PROJECT / "deploy", capture_output=True, text=True)
    if committed.returncode:
        pytest.skip("this is not a git checkout")
    assert {*bundle.SHIPPED, "bundle.py"} == set(committed.stdout.split())


def test_a_dependency_of_the_targets_python_alone_is_found(tmp_path):
    needs = ["always", "old>=2; python_version < '3.9'", "tool; extra == 'dev'", "windows; sys_platform == 'win32'"]
    with zipfile.ZipFile(tmp_path / "some-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("some-1.dist-info/METADATA", "".join(f"Requires-Dist: {each}\n" for each in needs))
    assert list(bundle.needed_only_there(tmp_path, "aarch64", "3.8")) == ["old>=2"]
    assert list(bundle.needed_only_there(tmp_path, "aarch64", "3.13")) == []


def test_every_missing_package_is_named_at_once(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(bundle.sysconfig, "get_path", lambda _: tmp_path)
    assert bundle.missing_packages("aarch64") == ["gcc-aarch64-linux-gnu", "libc6-dev-arm64-cross", "python3-dev"]
