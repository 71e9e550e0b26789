title: Knauer Azura Compact pumps (P 2.1S, P 4.1S)
source: The Python package flowchem 1.1.6, devices/knauer/azura_compact.py and its simulator
tried: Only an emulation in our tests, written from that source. No real device.
driver: serial   # on the network it listens on port 10001
terminator: "\n\r"
reply_terminator: "\r"
errors: ["ERROR:*"]
values:
  flow:   # mL/min
    {write: "FLOW:{:d}", ack: "FLOW:OK", read: "FLOW?", reply: "FLOW:{}", scale: 0.001, verify: true}
  # bar. The source gives the unit as 0.1 MPa, yet its code divides by ten: compare a reading with a gauge.
  pressure: {read: "PRESSURE?", reply: "{PRESSURE:|}{}"}
  running: {write: "{}", ack: "{ON:|OFF:|}OK", labels: {on: "ON", off: "OFF"}}
  control: {write: "{}:1", ack: "{REMOTE|LOCAL}:OK", labels: {remote: REMOTE, local: LOCAL}}   # set remote first
