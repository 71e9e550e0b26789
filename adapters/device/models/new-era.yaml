title: New Era syringe pumps (NE-1000 family), in basic mode
source: The Python package NESP-Lib 2.0.0, pump.py and port.py
tried: Only an emulation in our tests, written from that source. No real device.
driver: serial
baud: 9600   # chosen on the pump: give what is set there
address: "00"
terminator: "\r"
reply_start: "\x02"
reply_terminator: "\x03"
# A reply is the address, a letter for the state, and any data. A? is an alarm, such as a stall or a power cut.
errors: ["{address}A?*", "*?OOR", "*?COM", "*?IGN", "{address}{I|W|X|P|T|U}?NA"]
values:
  flow:       # mL/min, sent as mL/h for the sake of its four digits
    write: "{address}RAT{:5n}MH"
    ack: "{address}{I|W|S|P}"
    read: "{address}RAT"
    reply: "{address}{I|W|S|P}{}{unit}"
    units: {MH: 1, MM: 60, UM: 0.06, UH: 0.001}
    scale: 0.016666666666666666
    verify: true
  diameter:   # mm, inside the syringe
    {write: "{address}DIA{:5n}", ack: "{address}{S|P}", read: "{address}DIA", reply: "{address}{I|W|S|P}{}", verify: true}
  direction:
    {write: "{address}DIR{}", ack: "{address}{I|W|S|P}", labels: {infuse: INF, withdraw: WDR}}
  # Each is confirmed by the state in its reply. A pump that stands still may call STP not applicable.
  start: {write: "{address}{}", ack: "{address}{I|W}", labels: {now: RUN}}
  stop: {write: "{address}{}", ack: "{address}{S?NA|S|P}", labels: {now: STP}}
