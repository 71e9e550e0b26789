name: all
parameters:
  t: {range: [30, 120], unit: °C, shared: true}
  time: {range: [0.5, 10], step: 0.1}
  load: {range: [1e-3, 1], scale: log}
  m: {values: [0.05, 0.1]}
  s: {choices: [water, no]}
outputs:
  y: {goal: {target: 5}, unit: "%"}
  i: {min: 0, max: 0.5, noise: 0.02}
  cost: {max: 30, formula: 40 * load + 0.1 * time}
rules:
  - t + 8 * time <= 150
budget: 60
batch: 4
lease: 5
seed: 1
method: {acquisition: eic, samples: 3}
endpoints: {control: "tcp://127.0.0.1:1", web: off}
subscribe: ["ipc://x"]
adapters:
  - run: [a, "{t}"]
