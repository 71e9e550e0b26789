title: Alicat mass flow controllers
source: The Python package alicat 0.9.0, driver.py, util.py and mock.py
tried: Only an emulation in our tests, written from that source. No real device.
driver: serial
baud: 19200
address: A
terminator: "\r"
errors: ["?", "* MOV*", "* VOV*", "* POV*", "* TOV*"]   # refused, or a sensor is beyond its range
# Every reply is the whole frame, in the units that the device is set to. Meters, pressure controllers and the
# BASIS series have other columns.
values:
  pressure: {read: "{address}", reply: "{address} {} {_} {_} {_} {_} *"}
  temperature: {read: "{address}", reply: "{address} {_} {} {_} {_} {_} *"}
  volumetric_flow: {read: "{address}", reply: "{address} {_} {_} {} {_} {_} *"}
  mass_flow: {read: "{address}", reply: "{address} {_} {_} {_} {} {_} *"}
  setpoint:   # of the quantity that it is set to control. With a ramp, give `verify: false` and settle on it
    write: "{address}S{:.2f}"
    ack: "{address} {_} {_} {_} {_} {_} *"
    read: "{address}"
    reply: "{address} {_} {_} {_} {_} {} *"
    verify: true
