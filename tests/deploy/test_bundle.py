import os
import shutil

from deploy import bundle


def test_a_key_left_beside_the_shipped_files_stays_out_of_the_bundle(tmp_path):
    deploy = shutil.copytree(bundle.PROJECT / "deploy", tmp_path / "deploy")
    (deploy / "mosquitto/ca.key").write_text("secret")
    bundle.copy_shipped(deploy, tmp_path / "bundle")
    assert list((tmp_path / "bundle").rglob("*.key")) == []
    assert os.access(tmp_path / "bundle/mosquitto/certify.sh", os.X_OK)
