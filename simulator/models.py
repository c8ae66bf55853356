"""What differs between the Venus models and does not depend on firmware."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BalancerRule:
    """When a BMS bleeds a cell."""

    min_current_a: float
    min_spread_mv: float
    # Pairs of a cell's voltage and its lead over the lowest; any one starts it.
    starts: tuple[tuple[float, float], ...]
    stop_below_mv: float
    stop_within_mv: float


KNEE_BALANCER = BalancerRule(1.0, 30, ((3501, 30),), 3500, 20)
WIDE_BALANCER = BalancerRule(1.0, 20, ((3000, 50), (3400, 20)), 3000, 20)


@dataclass(frozen=True)
class ChargeLimit:
    """A current limit that holds from a reported SOC up and below a temperature."""

    amps: float
    from_soc: float = 0.0
    below_c: float = float("inf")


LARGE_PACK_LIMITS = (
    ChargeLimit(100),
    ChargeLimit(80, below_c=25),
    ChargeLimit(80, from_soc=90),
    ChargeLimit(50, from_soc=95),
    ChargeLimit(30, below_c=10.5),
    ChargeLimit(5, below_c=0.5),
)
STACKED_PACK_LIMITS = (
    ChargeLimit(50),
    ChargeLimit(25, from_soc=90),
    ChargeLimit(10, from_soc=95),
    ChargeLimit(7.5, from_soc=95, below_c=20),
    ChargeLimit(5, from_soc=95, below_c=5),
)


@dataclass(frozen=True, kw_only=True)
class Model:
    """One product. G2 is Venus E v1/v2 and C; G3 is Venus E v3, A and D."""

    key: str
    g3: bool
    device_name: str
    # Controller, inverter and BMS.
    versions: tuple[int, int, int]
    cells: int = 16
    capacity_ah: float = 100.0
    pack_wh: int = 5120
    max_packs: int = 1
    max_power_w: int = 2500
    loss_w: float = 25.0
    loss_share: float = 0.038
    charge_voltage_limit_v: float = 57.6
    charge_limits: tuple[ChargeLimit, ...] = LARGE_PACK_LIMITS
    balancer: BalancerRule = KNEE_BALANCER

    @property
    def stacked(self) -> bool:
        """Return whether this is a Venus A or D, with several packs and PV."""
        return self.max_packs > 1


def _g2(key: str, device_name: str, capacity_ah: float, pack_wh: int) -> Model:
    return Model(
        key=key,
        g3=False,
        device_name=device_name,
        versions=(153, 202, 215),
        capacity_ah=capacity_ah,
        pack_wh=pack_wh,
        charge_voltage_limit_v=57.1,
    )


MODELS = {
    model.key: model
    for model in (
        _g2("e_v1", "BI_2.5_2.5", 100, 5120),
        _g2("e_v2", "AC01", 100, 5120),
        _g2("c", "AC01", 50, 2560),
        Model(key="e_v3", g3=True, device_name="VNSE3-0", versions=(150, 117, 115)),
        Model(
            key="a",
            g3=True,
            device_name="VNSA-0",
            versions=(150, 117, 1105),
            cells=13,
            capacity_ah=50,
            pack_wh=2080,
            max_packs=6,
            max_power_w=1500,
            loss_w=18,
            charge_voltage_limit_v=46.8,
            charge_limits=STACKED_PACK_LIMITS,
            balancer=WIDE_BALANCER,
        ),
        Model(
            key="d",
            g3=True,
            device_name="VNSD-0",
            versions=(150, 115, 1177),
            capacity_ah=50,
            pack_wh=2560,
            max_packs=7,
            loss_w=40,
            loss_share=0.042,
            charge_limits=STACKED_PACK_LIMITS,
        ),
    )
}
