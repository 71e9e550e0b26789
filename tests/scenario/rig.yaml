# The rig of devices.h. Values on one device have replies of one form, so that a late one fits the next question.
devices:
  pump:
    driver: serial
    tcp: "127.0.0.1:4001"
    timeout: 0.5
    reconnect: 5
    values:
      flow: {write: "FLOW {}", ack: OK, read: "FLOW?", limits: [0, 10], verify: true}
      dose: {write: "DOSE {}", ack: OK, limits: [0.1, 5]}
      valve: {write: "VALVE {}", ack: OK, limits: [0, 1]}   # only its acknowledgement confirms it
      head: {read: "HEAD?"}
      stroke: {read: "STROKE?"}
  heater:
    driver: modbus
    port: /simulated/heater
    timeout: 0.5
    reconnect: 5
    values:
      setpoint: {holding: 0, scale: 0.1, limits: [15, 130]}
      heating: {coil: 0, limits: [0, 1]}
      temperature: {input: 0, type: float32}
      power: {input: 2, type: float32}
  cell:
    driver: serial
    port: /simulated/cell
    timeout: 0.5
    reconnect: 5
    checksum: {type: xmodem, before: "#"}
    values:
      mass: {read: "M?"}
      pressure: {read: "P?"}
let:
  rate: 6 / residence_time
steps:
  - set: {heater.setpoint: target, heater.heating: 1}
  - settle: {value: heater.temperature, near: target, within: 1.5, for: 1, timeout: 30}
  - set: {pump.valve: 1, pump.flow: rate, pump.dose: amount}
  - wait: 4
  - sample: {value: pump.head, output: head}
  - sample: {value: pump.stroke, output: stroke}
  - sample: {value: heater.temperature, output: temperature}
  - sample: {value: heater.power, output: power}
  - sample: {value: cell.mass, output: mass}
  - sample: {value: cell.pressure, output: pressure}
  - set: {pump.flow: 0}
guards:
  - {value: cell.pressure, max: 40, every: 1}
safe:
  - set: {pump.flow: 0, pump.valve: 0, heater.heating: 0, heater.setpoint: 20}
