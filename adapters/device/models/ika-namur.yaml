title: IKA hotplate stirrers, with NAMUR commands
source: The Python package ika-control 0.7.0, ika/driver.py and ika/util.py
tried: Only an emulation in our tests, written from that source. No real device.
driver: serial
baud: 9600
framing: 7E1
terminator: "\r\n"
# No command is acknowledged. Each reading is followed by the number of its channel.
values:
  setpoint: {write: "OUT_SP_1 {:d}", read: IN_SP_1, reply: "{} 1", verify: true}         # °C
  temperature: {read: IN_PV_1, reply: "{} 1"}                                            # °C, at the external probe
  plate_temperature: {read: IN_PV_2, reply: "{} 2"}                                      # °C
  speed_setpoint: {write: "OUT_SP_4 {:d}", read: IN_SP_4, reply: "{} 4", verify: true}   # rpm
  speed: {read: IN_PV_4, reply: "{} 4"}                                                  # rpm
  # These two cannot be read back, so let the safe sequence lower the set-points as well.
  heater: {write: "{}", labels: {on: START_1, off: STOP_1}}
  stirrer: {write: "{}", labels: {on: START_4, off: STOP_4}}
