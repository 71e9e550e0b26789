title: Julabo circulators
source: The Python packages julabo 2.3.0 (device.py, protocol.py) and lewis 1.4.0 (its Julabo, version 1)
tried: The simulated FP50 of lewis 1.4.0, over TCP, and an emulation in our tests. No real device.
driver: serial
baud: 9600   # as are the framing and flow control, this is chosen in the circulator's menu: give what is set there
terminator: "\r"
reply_terminator: "\r\n"
pause: 0.25   # it needs this after a command
# No command is acknowledged. IN_PV_01 and IN_PV_02 are left out: series differ in which is the external probe.
values:
  setpoint: {write: "OUT_SP_00 {:.1f}", read: IN_SP_00, verify: true}   # °C
  temperature: {read: IN_PV_00}                                         # °C, of the bath
  running: {write: "OUT_MODE_05 {}", read: IN_MODE_05, reply: "{label}", labels: {on: 1, off: 0}, verify: true}
