name: m
parameters: {a: {range: [0, 1], step: 0.1}, b: {range: [0, 1], step: 0.25}}
outputs: {y: {goal: minimize}}
rules: [a + b == 1]
