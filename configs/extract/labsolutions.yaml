# Shimadzu LabSolutions. In the batch's settings, turn on ASCII Conversion, with one file for each analysis.
# Try it: labhelm-folder --extract labsolutions.yaml --try samples/labsolutions.txt
files: "*.txt"
sample: "Sample Name {}"
values:
  # A compound that the method has calibrated, by name. LabSolutions writes 0 for one that it did not find.
  conc: {after: "[Compound Results(Detector A)]", row: {Name: product}, column: Conc.}
  # A peak with no name, by its retention time.
  side: {after: "[Peak Table(Detector A)]", row: {R.Time: {near: 7.9, within: 0.15}}, column: Area, absent: 0}
  main: {after: "[Peak Table(Detector A)]", row: {Name: product}, column: Area, absent: 0}
outputs:
  yield: 100 * conc / 50                    # 50 mM at full yield
  impurity: if(side > 0, 100 * side / (side + main), 0)
