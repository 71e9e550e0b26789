# The stiffest light alloy that is not too eager to separate. Each parameter counts atoms in a cell of 32.
# The atoms are placed at random, so the outputs are noisy.
name: alloy
parameters:
  Ni: {range: [0, 32], step: 1}
  Cu: {range: [0, 32], step: 1}
  Al: {range: [0, 32], step: 1}
  Pt: {range: [0, 32], step: 1}
rules:
  - Ni + Cu + Al + Pt == 32
outputs:
  bulk_modulus:  {goal: maximize, unit: GPa}
  mixing_energy: {max: 250, unit: meV/atom}
  density:       {max: 8.5, unit: g/cm³}
budget: 24
adapters:
  - run: [python3, alloy.py]
