title: VICI Valco multiposition valve actuators
source: The Python packages flowchem 1.1.6 (devices/vicivalco) and, for the reply, pyseq2 (its valve driver)
tried: Only an emulation in our tests, written from that source. No real device.
driver: serial
baud: 9600
address: ""   # the actuator's ID, if it has been given one
terminator: "\r"
errors: ["*Bad command*"]
values:
  position:   # the port, from 1. A move is not acknowledged
    {write: "{address}GO{:d}", read: "{address}CP", reply: "Position is  = {:d}", verify: true}
