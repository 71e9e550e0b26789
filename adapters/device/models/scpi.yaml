title: SCPI power supplies and multimeters
source: The Python package PyMeasure 0.16.0, for the Keithley 2260B, the Agilent 34410A and the error queue
tried: Only an emulation in our tests, written from that source. No real device.
driver: serial
terminator: "\n"
check: {line: "SYST:ERR?", ack: "{+0|0},*"}
# An instrument has only some of these.
values:
  voltage_setpoint: {write: ":SOUR:VOLT {:.6g}", read: ":SOUR:VOLT?", verify: true}   # V
  current_setpoint: {write: ":SOUR:CURR {:.6g}", read: ":SOUR:CURR?", verify: true}   # A
  output: {write: "OUTP {}", read: "OUTP?", reply: "{label}", labels: {on: 1, off: 0}, verify: true}
  voltage: {read: ":MEAS:VOLT?"}       # V
  current: {read: ":MEAS:CURR?"}       # A
  resistance: {read: "MEAS:RES? DEF,DEF"}   # ohm
