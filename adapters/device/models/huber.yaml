title: Huber thermostats, with PB commands
source: The Python package flowchem 1.1.6, devices/huber and its simulator
tried: Only an emulation in our tests, written from that source. No real device.
driver: serial
baud: 9600
terminator: "\r\n"
# Temperatures are in hundredths of a degree, in hexadecimal. -151 °C stands for no reading.
values:
  setpoint:              # °C
    {write: "{M00{:04X}", ack: "{S00{=}", read: "{M00****", reply: "{S00{:04X}", scale: 0.01, valid: [-150, 327]}
  temperature:           # °C, inside the thermostat
    {read: "{M01****", reply: "{S01{:04X}", scale: 0.01, valid: [-150, 327]}
  process_temperature:   # °C, at the external probe
    {read: "{M07****", reply: "{S07{:04X}", scale: 0.01, valid: [-150, 327]}
  running: {write: "{M14{}", ack: "{S14{=}", labels: {on: "0001", off: "0000"}}
