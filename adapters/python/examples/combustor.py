#!/usr/bin/env python3
"""A well-stirred methane combustor in Cantera, on the GRI-Mech 3.0 kinetics."""

import cantera
import labhelm


def burn(run: labhelm.Run) -> dict[str, float]:
    """Reports the heat released, and the NO and CO in the exhaust."""
    gas = cantera.Solution("gri30.yaml")
    gas.TP = run["inlet_temperature"], cantera.one_atm
    gas.set_equivalence_ratio(run["equivalence_ratio"], "CH4", "O2:1, N2:3.76")
    inlet = cantera.Reservoir(gas)
    gas.equilibrate("HP")
    combustor, exhaust = cantera.IdealGasReactor(gas), cantera.Reservoir(gas)
    residence = run["residence_time"] / 1000
    feed = cantera.MassFlowController(inlet, combustor, mdot=lambda _: combustor.mass / residence)
    cantera.PressureController(combustor, exhaust, primary=feed, K=0.01)
    cantera.ReactorNet([combustor]).advance(30 * residence)
    if run["inlet_temperature"] + 200 > combustor.T:
        raise labhelm.Failure("the flame blew out", cause="settings")
    burnt = combustor.thermo
    return {
        "power": burnt.heat_release_rate / 1e6,
        "NO": 1e6 * burnt["NO"].X[0],
        "CO": 1e6 * burnt["CO"].X[0],
    }


if __name__ == "__main__":
    labhelm.main(burn)
