import pytest

from edge_pf.offline.papers.claims import error_holds, gain_holds, margins_hold


def test_a_figure_may_be_a_quarter_worse_than_published_or_any_amount_better():
    assert [error_holds(error, 4) for error in (0.1, 5, 5.1, float("nan"))] == [True, True, False, False]
    assert [gain_holds(gain, 4) for gain in (40, 3, 2.9, float("nan"))] == [True, True, False, False]


@pytest.mark.parametrize(
    ("measured", "holds"), [([80, 40, 20], True), ([80, 48, 28], True), ([80, 40, 39], False), ([20, 40, 80], False)]
)
def test_on_other_data_each_method_must_gain_about_as_much_as_published(measured, holds):
    assert margins_hold(measured, [4, 2, 1]) is holds
