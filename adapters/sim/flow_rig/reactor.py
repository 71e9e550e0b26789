"""A heated coil in plug flow. What leaves it follows from the flows and temperatures that it really had.

The kinetics are those of snar.c. Times are seconds on the rig's own clock, and flows are mL/min.
"""

import bisect
import math
from dataclasses import dataclass, replace

VOLUME = 5.0  # mL
ARENE_STOCK, AMINE_STOCK = 2.0, 4.0  # M
HEATING_LAG, COOLING_LAG = 40.0, 70.0  # s
ARENE, AMINE, PRODUCT, ISOMER, ADDUCT = range(5)
MOLAR_MASS = (159.09, 71.12, 210.21, 210.21, 261.33)
# From, to, the rate constant in L/mol/min at 90 °C, and the activation energy in J/mol. Each takes one amine.
REACTIONS = (
    (ARENE, PRODUCT, 34.74, 33.3e3),
    (ARENE, ISOMER, 1.62, 35.3e3),
    (PRODUCT, ADDUCT, 0.519, 38.9e3),
    (ISOMER, ADDUCT, 0.978, 44.8e3),
)


@dataclass(frozen=True)
class Period:
    """A time in which no device was told anything new."""

    start: float
    flows: dict[str, float]
    setpoint: float
    first_temperature: float

    def temperature(self, time: float) -> float:
        gap = self.first_temperature - self.setpoint
        return self.setpoint + gap * math.exp((self.start - time) / (COOLING_LAG if gap > 0 else HEATING_LAG))


def change(molarity: list[float], celsius: float) -> list[float]:
    """In M/s."""
    rates = [0.0] * len(molarity)
    for source, target, constant, energy in REACTIONS:
        factor = math.exp(-energy / 8.314 * (1 / (celsius + 273.15) - 1 / 363.15))
        rate = constant / 60 * factor * molarity[source] * molarity[AMINE]
        rates[source] -= rate
        rates[AMINE] -= rate
        rates[target] += rate
    return rates


class Reactor:
    def __init__(self) -> None:
        self.history = [Period(0, {"arene": 0, "amine": 0, "ethanol": 0}, 20, 20)]

    def period(self, time: float) -> Period:
        return self.history[bisect.bisect(self.history, time, key=lambda period: period.start) - 1]

    def temperature(self, time: float) -> float:
        return self.period(time).temperature(time)

    def pressure(self, time: float) -> float:
        """In bar: the regulator's, and the coil's own, which falls as the ethanol thins."""
        flow = sum(self.period(time).flows.values())
        return 1 + (8 + 0.9 * flow * math.exp((20 - self.temperature(time)) / 60) if flow else 0)

    def begin_period(self, time: float) -> Period:
        return replace(self.history[-1], start=time, first_temperature=self.temperature(time))

    def set_flow(self, time: float, pump: str, flow: float) -> None:
        self.history.append(replace(self.begin_period(time), flows={**self.history[-1].flows, pump: flow}))

    def set_heater(self, time: float, setpoint: float) -> None:
        self.history.append(replace(self.begin_period(time), setpoint=setpoint))

    def entry(self, time: float) -> float | None:
        """When what is now at the outlet went in; None if it is still the first filling."""
        left = VOLUME
        for period in reversed(self.history):
            flow = sum(period.flows.values()) / 60
            if flow * (time - period.start) >= left:
                return time - left / flow
            left -= flow * (time - period.start)
            time = period.start
        return None

    def outlet(self, time: float) -> list[float]:
        """Molarities, by the midpoint rule in steps that keep the fastest reaction to a tenth."""
        molarity = [0.0] * len(MOLAR_MASS)
        if (now := self.entry(time)) is None:
            return molarity
        flows = self.period(now).flows
        molarity[ARENE] = ARENE_STOCK * flows["arene"] / sum(flows.values())
        molarity[AMINE] = AMINE_STOCK * flows["amine"] / sum(flows.values())
        while now < time:
            rates = change(molarity, self.temperature(now))
            fastest = max(
                (-rate / c for rate, c in zip(rates, molarity, strict=True) if c > 1e-12), default=0
            )
            step = min(0.1 / max(fastest, 0.05), time - now + 1e-9)
            half = [max(0, c + rate * step / 2) for c, rate in zip(molarity, rates, strict=True)]
            rates = change(half, self.temperature(now + step / 2))
            molarity = [max(0, c + rate * step) for c, rate in zip(molarity, rates, strict=True)]
            now += step
        return molarity

    def assay(self, time: float) -> tuple[float, float]:
        """The space-time yield in kg/m³/h, and the E-factor."""
        grams = [c * mass for c, mass in zip(self.outlet(time), MOLAR_MASS, strict=True)]
        product = grams[PRODUCT]
        waste = 789 + sum(grams) - product  # g/L; that is the ethanol
        volumes_an_hour = 60 * sum(self.period(time).flows.values()) / VOLUME
        return product * volumes_an_hour, min(waste / product, 1000) if product > 0 else 1000
