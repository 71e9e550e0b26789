title: Mettler Toledo balances, and others that speak MT-SICS
source: The Python package mettler_toledo_device 1.5.0
tried: Only an emulation in our tests, written from that source. No real device.
driver: serial
baud: 9600
terminator: "\r\n"
timeout: 10   # a stable weight takes a while
# Bad syntax, transmission or logic; then busy, overload and underload.
errors: [ES, ET, EL, "{S|ZI} {I|+|-}"]
values:
  weight:       # g, once it is stable
    {read: S, reply: "S S {} {unit}", units: {g: 1, mg: 0.001, kg: 1000}}
  weight_now:   # g, stable or not
    {read: SI, reply: "S {S|D} {} {unit}", units: {g: 1, mg: 0.001, kg: 1000}}
  zero: {write: "{}", ack: "ZI {S|D}", labels: {now: ZI}}   # at once, stable or not
