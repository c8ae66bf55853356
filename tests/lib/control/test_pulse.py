import pytest

from custom_components.marstek_balance.lib.control.balance.pulse import next_pulse_ah


@pytest.mark.parametrize(
    ("last_ah", "under_window_s", "cycle_s", "next_ah"),
    [
        # The window has room, up to 0.3 % of the capacity.
        (0.1, 10, 400, 0.112),
        (0.1, 0, 244, 0.112),
        (0.14, 0, 500, 0.15),
        # The charge began under the window, by 36 s or by a moment.
        (0.1, 46, 400, 0.09),
        (0.1, 10.5, 400, 0.1 - 0.5 / 3600),
        (0.1, 11, 400, 0.1 - 1 / 3600),
        (0.05, 300, 900, 0.04),
        # No cycle is shortened to where it would have to stand and wait.
        (0.1, 100, 286, 0.09),
        (0.1, 100, 214, 0.11),
        (0.1, 0, 243, 0.1 + 7 / 3600),
    ],
)
def test_the_next_pulse(last_ah, under_window_s, cycle_s, next_ah):
    assert next_pulse_ah(last_ah, under_window_s, cycle_s, 50) == pytest.approx(next_ah)
