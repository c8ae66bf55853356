import pytest

from custom_components.marstek_balance.lib.control.curve import CurveError, parse_curve


def shares(text, *values, linear=False):
    return [parse_curve(text, -10, 90).share(v, linear=linear) for v in values]


def flaw(text):
    with pytest.raises(CurveError) as caught:
        parse_curve(text, -10, 90)
    return caught.value.flaw, caught.value.rule


def test_steps_hold_from_their_thresholds_on_either_side():
    text = "> 60: 0; < 10: 1/2; >= 50: 25 %; <= -10: 0,125"
    found = shares(text, -10, 9, 10, 49, 50, 60, 61)
    assert found == [0.125, 0.5, 1, 1, 0.25, 0.25, 0]
    assert shares("≥ 50: 1, ≥ 90 °C: 1/1", 90) == shares(" ; ", 90) == [1]


def test_a_line_joins_one_rule_to_the_next():
    text = ">= 50: 3/4; >= 70: 1/4; < 20: 1/2; < 10: 0"
    found = shares(text, 5, 15, 49, 50, 55, 70, 80, linear=True)
    assert found == [0, 0.25, 1, 0.75, 0.625, 0.25, 0.25]


def test_each_flaw_names_its_rule():
    for text, expected in {
        "50: 1": "curve_unreadable",
        "> 90.1: 1": "curve_out_of_range",
        "< -10.1: 1": "curve_out_of_range",
        "> 5: 0/0": "curve_bad_share",
        "> 5: 101 %": "curve_bad_share",
        "> 5: 0; > 6: 0.1": "curve_not_falling",
        "< 6: 0; < 5: 0.1": "curve_not_falling",
        "> 5: 1; >= 5: 0": "curve_not_falling",
        "< 1: 0; < 5: 0; > 5: 0": "curve_never_full",
        "; ".join(f"> {n}: 0" for n in range(13)): "curve_too_long",
    }.items():
        assert flaw(text) == (expected, text.split("; ")[-1])
    assert shares("; ".join(f"> {n}: 0" for n in range(12)), 1) == [0]
