import pytest

from edge_pf.errors import InputError
from edge_pf.wire.broker_options import BrokerOptions
from tests.support.broker import Certificates


@pytest.mark.parametrize("content", [b"p w", b"p w\n", b"\xef\xbb\xbfp w\r\n", "p w\r\n".encode("utf-16")])
def test_a_password_file_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "password").write_bytes(content)
    assert BrokerOptions("localhost", username="a", password_file=tmp_path / "password").read_password() == "p w"


@pytest.mark.parametrize("content", [b"", b"user\nhunter2\n", b"hunter2\xff"])
def test_a_wrong_password_file_is_refused_without_showing_it(tmp_path, content):
    (tmp_path / "password").write_bytes(content)
    with pytest.raises(InputError, match="password_file") as caught:
        BrokerOptions("localhost", username="a", password_file=tmp_path / "password").verify()
    assert "hunter2" not in str(caught.value)


def test_a_key_that_is_not_the_certificates_own_is_refused(tmp_path):
    files = Certificates(tmp_path)
    with pytest.raises(InputError, match="its own key"):
        BrokerOptions("localhost", cert_file=files.client, key_file=files.server_key).verify()


def test_the_port_follows_from_tls(tmp_path):
    options = [BrokerOptions("localhost"), BrokerOptions("::1", tls=True), BrokerOptions("localhost", ca_file=tmp_path)]
    assert list(map(str, options)) == ["localhost:1883", "[::1]:8883", "localhost:8883"]
