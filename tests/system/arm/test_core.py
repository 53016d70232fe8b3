"""The compiled core's own tests, run on emulated ARM against the wheel that the bundle installed."""

import pytest

from tests.system.arm.gateway import PYTHON

pytestmark = [pytest.mark.slow, pytest.mark.arm]


def test_the_core_passes_its_tests_on_aarch64(machine):
    output = machine.run(f"""
        mkdir /root/project; cd /root/project; tar -xf /root/tests.tar
        for wheel in wheels/*; do {PYTHON} -m zipfile --extract $wheel libraries; done
        PYTHONPATH=libraries {PYTHON} -m pytest -q --durations 5 tests/filters
    """)
    print(output)
    assert " passed" in output.splitlines()[-1]
