"""The comparison of a page's output with the real one can fail, and is not fussy."""

import pytest
from project import outputs

PRINTED = """\
Device     device1, 1,760 samples at 4.145989428 GHz
Target error        2.355% against fock:1, frame -1.43 rad

Check               passed, in 4.3 s
Control infidelity  7.54e-06, total 8.9e-03, 12 levels
"""


@pytest.mark.parametrize(
    ("right", "shown"),
    [
        ("2.355%", "2.37%"),
        ("4.3 s", "61.0 s"),
        ("7.54e-06", "1.2e-05"),
        ("8.9e-03", "8.8e-03"),
        ("% against", "%\n   against"),
        ("Check               passed, in 4.3 s\n", ""),
    ],
)
def test_rounding_wall_times_wrapping_and_excerpts_pass(right, shown):
    assert right in PRINTED
    outputs.assert_shown(PRINTED.replace(right, shown), PRINTED)


@pytest.mark.parametrize(
    ("right", "shown"),
    [
        ("2.355%", "2.39%"),
        ("1,760", "1,860"),
        ("-1.43", "+1.43"),
        ("4.145989428", "4.146089428"),
        ("7.54e-06", "7.54e-05"),
        ("8.9e-03", "8.7e-03"),
        ("12 levels", "13 levels"),
        ("12 levels", "many levels"),
        ("passed", "failed"),
        ("device1", "device2"),
        ("GHz", "MHz"),
        (", 12 levels", ""),
        ("\n\n", "\nLeakage  none\n"),
        ("levels\n", "levels\nWrote gate.npz\n"),
    ],
)
def test_a_wrong_figure_a_wrong_word_or_a_line_that_is_not_printed_fails(right, shown):
    with pytest.raises(AssertionError, match="The page shows"):
        outputs.assert_shown(PRINTED.replace(right, shown), PRINTED)


@pytest.mark.parametrize("shown", ["two\none", "one\none"])
def test_lines_count_once_and_in_order(shown):
    with pytest.raises(AssertionError, match="The page shows"):
        outputs.assert_shown(shown, "one\ntwo")


def test_only_a_search_may_shift_by_a_few_per_cent():
    tolerance = outputs.tolerance_for("ecdcompiler synthesize fock:1")
    outputs.assert_shown("2.45%", "2.355%", tolerance)
    with pytest.raises(AssertionError):
        outputs.assert_shown("2.55%", "2.355%", tolerance)
    with pytest.raises(AssertionError):
        outputs.assert_shown("2.45%", "2.355%", outputs.tolerance_for("ecdcompiler verify a.npz"))
