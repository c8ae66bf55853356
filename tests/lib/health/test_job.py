"""What a balancing run would take."""

import pytest

from custom_components.marstek_balance.lib.health.job import job_for
from custom_components.marstek_balance.lib.settings import Strategy


@pytest.mark.parametrize(
    ("strategy", "hours", "kwh"),
    [(Strategy.STANDARD, 85, 1.7), (Strategy.FAST, 30, 1.05)],
)
def test_a_run_lasts_longer_than_it_bleeds_and_draws_power_throughout(
    strategy, hours, kwh
):
    # That is 25.5 hours of bleeding.
    job = job_for(1020, 40, strategy)
    assert (job.hours, job.kwh) == pytest.approx((hours, kwh))
