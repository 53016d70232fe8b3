import socket
from contextlib import closing

from edge_pf.gateway.control import ControlServer, ask_service


def serve(folder):
    return closing(ControlServer(folder, lambda request: {"echo": request["command"]}, lambda answer: answer()))


def test_a_deep_state_folder_still_gets_its_socket(tmp_path):
    folder = tmp_path / ("deep" * 40)
    folder.mkdir()
    with serve(folder):
        assert ask_service(folder, {"command": "status"}) == {"echo": "status"}
        assert (folder / "control.sock").stat().st_mode & 0o777 == 0o600
    assert ask_service(folder, {"command": "status"}) is None


def test_garbled_requests_do_not_stop_the_next_one(tmp_path_factory):
    folder = tmp_path_factory.mktemp("s")
    with serve(folder):
        for request in (b"", b"\xff\n", b"[]\n", b"[" * 5000):
            with socket.socket(socket.AF_UNIX) as client:
                client.connect(str(folder / "control.sock"))
                client.sendall(request)
        assert ask_service(folder, {"command": "status"}) == {"echo": "status"}
