import numpy as np

from edge_pf.figures import significant


def test_rounding_gives_the_float_that_the_text_stands_for():
    random = np.random.default_rng(0)
    values = [0.0, 1.0, 1000.0, 999.99999, np.inf, *(random.normal(size=2000) * 10 ** random.uniform(-40, 40, 2000))]
    for figures in (1, 4, 6):
        assert [significant(value, figures) for value in values] == [float(f"{value:.{figures}g}") for value in values]
