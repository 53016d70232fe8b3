import pytest

from edge_pf.spreadsheet import escape_formula


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@sum", "＝1", "  =1", "\n=1", "\tnote", "\rnote"])
def test_a_text_that_could_run_as_a_formula_gets_an_apostrophe(text):
    assert escape_formula(text) == f"'{text}"


def test_a_null_character_cannot_hide_a_formula():
    assert escape_formula("\0=1") == "'=1"


@pytest.mark.parametrize("cell", [-1.5, None, True, "", "a = b"])
def test_numbers_and_ordinary_text_stay_as_they_are(cell):
    assert escape_formula(cell) == cell
