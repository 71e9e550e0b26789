# For labhelm-serial: a heated flow cell with a solvent valve and a detector. The commands are made up;
# replace them with those in your device's manual, and check them with --dry-run and --probe.
connection:
  port: /dev/ttyUSB0
  baud: 9600
  terminator: "\r\n"
values:
  setpoint:   {write: "SP {}", ack: OK, decimals: 1, limits: [15, 130]}
  valve:      {write: "VALVE {}", ack: OK, labels: {water: A, ethanol: B}}
  pump:       {write: "PUMP {}", ack: OK, decimals: 0, limits: [0, 1]}
  cell:       {read: "PV?", reply: "PV={} C", valid: [0, 200]}
  absorbance: {read: "ABS?"}
steps:
  - set: {setpoint: temperature, valve: solvent, pump: 1}
  - settle: {value: cell, near: temperature, within: 2, for: 30, every: 1, timeout: 900}
  - sample: {value: cell, actual: temperature}
  - sample: {value: absorbance, output: signal, count: 5, every: 1}
guards:
  - {value: cell, max: 140, every: 1}
safe:
  - set: {pump: 0, setpoint: 20}
patience: 300
