# A formulation: three solvents that sum to 1, a choice of salt, two measured limits and a computed one.
# The simulator is synthetic: its numbers are invented, and say nothing of real electrolytes.
name: electrolyte
parameters:
  ec:       {range: [0, 0.6], step: 0.01}
  dmc:      {range: [0, 1], step: 0.01}
  emc:      {range: [0, 1], step: 0.01}
  molarity: {range: [0.4, 2], step: 0.05, unit: mol/L}
  salt:     {choices: [LiPF6, LiFSI, LiDFOB]}
rules:
  - ec + dmc + emc == 1
outputs:
  conductivity: {goal: maximize, unit: mS/cm}
  viscosity:    {max: 2.6, unit: mPa s}
  retention:    {min: 88, unit: "%"}
  cost:         {max: 60, formula: 30 * molarity + 20 * ec + 12 * dmc + 25 * emc}
budget: 48
synchronous: true   # the robot mixes a rack of four
adapters:
  - run: [labhelm-sim, electrolyte, --slots, "4", --noise, "0.005", --delay, "0.3"]
