# A plate reader's grid: BMG MARS, Tecan, BioTek Gen5, SoftMax Pro or EnVision, as text or .xlsx.
# Try it: labhelm-folder --extract plate-reader.yaml --try samples/plate-reader.csv --well B3
files: "*.csv"
values:
  # `after` is some text above the grid: Raw Data in MARS, Results in Gen5 and EnVision, "Plate:" in SoftMax Pro,
  # and the label's name in Tecan's programs. `own` is the well that the request file gave the experiment.
  signal: {after: Raw Data, well: own}
  blank: {after: Raw Data, well: H12}
  # Where Gen5 gives each row several lines, add the name at the end of the line: read: "Blank 450".
  # Where the export is a list with one well to a line, add the heading: column: Mean.
outputs:
  conc: (signal - blank) / 0.025            # the calibration's slope, in absorbance per mM
