title: Harvard Apparatus Pump 11 Elite syringe pumps
source: The Python package flowchem 1.1.6, devices/harvardapparatus and its simulator
tried: Only an emulation in our tests, written from that source. No real device.
driver: serial
baud: 115200
terminator: "\r\n"
address: ""   # for a pump whose prompt begins with a number, give those two digits
# Idle, infusing, withdrawing, and target reached. A stalled pump's prompt, *, is no answer.
prompt: ["{address}:", "{address}>", "{address}<", "{address}T*"]
errors: ["*Command error*", "*Unknown command*", "*Argument error*", "*Out of range*"]
values:
  flow:       # mL/min, infusing. The syringe sets the lowest rate, so stop with `running`
    write: "{address}irate {:.5g} m/m"
    ack: ""
    read: "{address}irate"
    reply: "{address}{>|<|:|}{} {unit}"
    units: {ml/min: 1, ul/min: 1e-3, nl/min: 1e-6}
    verify: true
  diameter:   # mm, inside the syringe
    {write: "{address}diameter {:.4f} mm", ack: "", read: "{address}diameter", reply: "{address}{>|<|:|}{} mm", verify: true}
  running: {write: "{address}{}", ack: "", labels: {on: irun, off: stp}}
