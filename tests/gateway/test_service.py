"""The service's loop in this process, where its disk can be made to fail in ways that no test can arrange outside."""

import errno
import os
import threading
from contextlib import contextmanager

import pytest

from edge_pf.gateway import service
from edge_pf.gateway.config.load import load_config
from edge_pf.gateway.store.store import Store
from tests.support.broker import Subscriber
from tests.support.gateway import append_rows, csv_channel, failing_bearing, write_config
from tests.support.waiting import wait_until


@contextmanager
def running(config_path):
    services = []

    def serve():
        config = load_config(config_path)
        with Store(config.state_dir, config.capacity) as store:
            services.append(service.Service(config, store))
            services[0].run()

    (thread := threading.Thread(target=serve, daemon=True)).start()
    wait_until(lambda: services, "the service")
    try:
        yield
    finally:
        services[0].request_stop()
        thread.join()


def test_a_file_name_that_is_not_utf_8_does_not_spoil_the_status(tmp_path, broker):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / os.fsdecode(b"Pr\xfcfprotokoll.txt")).write_text("notes\n")
    channel = csv_channel(source={"kind": "folder", "path": "in", "settle_s": 0})
    with Subscriber(broker.options()) as subscriber, running(write_config(tmp_path, broker.options(), [channel])):
        [problem] = wait_until(lambda: subscriber.on("/status") and subscriber.on("/status")[-1]["problems"])
    assert "Pr?fprotokoll.txt is rejected" in problem


@pytest.mark.parametrize("step", ["require_file", "commit"])
def test_a_store_that_fails_at_every_turn_is_still_reported(tmp_path, broker, monkeypatch, step):
    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(service, "TICK_S", 0.0)
    monkeypatch.setattr(service, "STORE_RETRY_S", 0.0)
    monkeypatch.setattr(Store, step, fail)
    append_rows(tmp_path / "hss.csv", failing_bearing(100))
    with Subscriber(broker.options()) as subscriber, running(write_config(tmp_path, broker.options())):
        wait_until(lambda: "Input/output error" in str(subscriber.on("/status")), "the problem to be published")
