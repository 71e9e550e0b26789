# Three pumps feed a heated coil, which drains through a back-pressure regulator and an HPLC's sample loop.
#
#   labhelm-rig rig.yaml --dry-run residence_time=1 equivalents=2 concentration=0.3 temperature=80
#
# On a real rig: set `speed` to 1, name your ports (those in /dev/serial/by-id survive a replug), and put in
# your own limits. They are no substitute for a relief valve and a thermal cut-out.
devices:
  # A model brings its commands from the device library. The hard limits are yours to give.
  # `verify` reads a setting back, and `in` is the unit that the dashboard shows.
  arene:   {model: knauer-azura, port: ports/arene,   values: {flow: {in: mL/min, limits: [0, 10], verify: true}}}
  amine:   {model: knauer-azura, port: ports/amine,   values: {flow: {in: mL/min, limits: [0, 10], verify: true}}}
  ethanol: {model: knauer-azura, port: ports/ethanol, values: {flow: {in: mL/min, limits: [0, 10], verify: true}}}
  # Two units on one RS-485 bus.
  heater:
    driver: modbus
    port: ports/rs485
    baud: 19200
    unit: 1
    values:
      setpoint: {holding: 0, scale: 0.1, in: °C, limits: [15, 130], verify: true}
      actual:   {input: 0, scale: 0.1, in: °C, valid: [0, 400]}
  gauge:
    driver: modbus
    port: ports/rs485
    baud: 19200
    unit: 2
    values:
      pressure: {input: 0, scale: 0.01, in: bar}

let:
  speed: 1000   # <<< DEMO ONLY: the emulated devices live this many times faster. A REAL RIG NEEDS 1. >>>
  volume: 5        # mL, of the coil
  arene_stock: 2   # M
  amine_stock: 4   # M
  total_flow: volume / residence_time
  arene_flow: total_flow * concentration / arene_stock
  amine_flow: total_flow * concentration * equivalents / amine_stock

steps:
  # Reach the temperature on ethanol alone, which wastes no reagent.
  - set: {arene.control: remote, amine.control: remote, ethanol.control: remote}
  - set: {ethanol.flow: 1, ethanol.running: "on", heater.setpoint: temperature}
  - settle: {value: heater.actual, near: temperature, within: 0.5, for: 30 / speed, every: 15 / speed}
  - set: {arene.flow: arene_flow, amine.flow: amine_flow, ethanol.flow: total_flow - arene_flow - amine_flow}
  - set: {arene.running: "on", amine.running: "on"}
  # Three volumes bring the outlet to a steady state.
  - wait: 3 * residence_time * 60 / speed
  # The model learns from the temperature that was reached, not the one that was asked for.
  - sample: {value: heater.actual, count: 3, every: 10 / speed, actual: temperature}
  - run: [./inject, "{id}"]
  # A pause leaves the rig as these steps do.
  - set: {arene.running: "off", amine.running: "off", ethanol.flow: 1}

# Watched all through a run. One that trips fails the run, and the safe sequence follows.
guards:
  - {value: gauge.pressure, max: 25, every: 0.2, cause: settings}   # bar; a clog, so keep away from here
  - {value: heater.actual, max: 135, every: 0.2, cause: equipment}  # °C

# At the start, after a failure, and at the end: stop the reagents, and flush the coil while it cools.
safe:
  - set: {heater.setpoint: 20}
  - set: {arene.control: remote, amine.control: remote, ethanol.control: remote}
  - set: {arene.running: "off", amine.running: "off", arene.flow: 0, amine.flow: 0}
  - set: {ethanol.flow: 3, ethanol.running: "on"}
  - wait: 300 / speed
  - set: {ethanol.running: "off", ethanol.flow: 0}
