import subprocess
import sys

SCRIPT = """
import numpy
from edge_pf.anfis import load_model
from edge_pf.gateway.memory import release_start_up_code

def resident_pages():
    return int(open("/proc/self/statm").read().split()[1])

lags = numpy.ones((3, 4))
answer, pages = load_model().increments(lags), resident_pages()
release_start_up_code()
assert resident_pages() < 0.8 * pages
assert (load_model().increments(lags) == answer).all()
"""


def test_the_process_shrinks_and_its_libraries_work_as_before():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)
