# Agilent ChemStation and OpenLab ChemStation Edition. In Specify Report, send the report to a TXT file.
# Try it: labhelm-folder --extract chemstation.yaml --try samples/chemstation.txt
files: "**/*.D/Report.TXT"      # ** is any number of folders, such as a sequence's
sample: "Sample Name: {}"       # the line that says whose result this is
values:
  # With no peak in the window there is no product, so its area is 0.
  product: {after: "Signal 1", row: {RetTime: {near: 3.1, within: 0.1}}, column: Area, absent: 0}
  # With no internal standard the injection failed, so this one has no `absent`.
  standard: {after: "Signal 1", row: {RetTime: {near: 4.6, within: 0.1}}, column: Area}
  # `Area` is the first column of that name. The two lines of a heading can be given together.
  share: {after: "Signal 1", row: {RetTime: {near: 3.1, within: 0.1}}, column: "Area %", absent: 0}
outputs:
  yield: 100 * product / standard / 1.25    # 1.25 is the ratio of the areas at full yield
  purity: share
