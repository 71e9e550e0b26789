name: v
parameters:
  solvent: {choices: [THF, DCM, Äther], retired: [DMF]}
  temperature: {range: [20, 100], unit: °C}
  additive: {choices: [none, LiCl]}
  amount: {range: [0.1, 2], when: 'additive != "none"', default: 0}
  substrate: {choices: [A, B, C], fixed: C}
  humidity: {range: [10, 90], context: true}
outputs:
  yield: {goal: maximize}
  impurity: {max: 0.5}
  selectivity: {min: 0.9, formula: yield / (yield + impurity)}
rules:
  - not (solvent == "DCM" and temperature > 40.5)
  - amount * temperature <= 120
  - abs(temperature - previous(temperature)) <= 30
cost: 1 + 0.01 * abs(temperature - previous(temperature))
cost_budget: 30.5
drift: true
