# Gamry Framework's .DTA files.
# Try it: labhelm-folder --extract gamry.yaml --try samples/gamry.dta
files: "*.DTA"
values:
  # A plain `after: CURVE` would stop at OCVCURVE, which comes first. Impedance is under ZCURVE.
  rest: {after: OCVCURVE, row: last, column: Vf}
  current: {after: {start: CURVE}, row: last, column: Im}
  early: {after: {start: CURVE}, row: {T: {near: 10, within: 1}}, column: Im}
  area: {line: "AREA QUANT {}"}             # a setting from the top of the file, in cm2
outputs:
  open_circuit: rest
  current_density: 1000 * current / area    # mA/cm2
  retention: 100 * current / early
