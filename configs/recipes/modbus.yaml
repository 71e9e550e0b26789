# For labhelm-modbus: a furnace with a gas analyser. The addresses are made up; replace them with those in your
# device's manual, counted from 0, and check them with --dry-run and --probe.
connection:
  tcp: 127.0.0.1:502
  unit: 1
  word_order: cdab
values:
  setpoint:   {holding: 0, type: int16, scale: 0.1, limits: [20, 900], verify: true}
  heater:     {coil: 0, verify: true}
  furnace:    {input: 0, type: int16, scale: 0.1, valid: [0, 1200]}
  conversion: {input: 2, type: float32}
steps:
  - set: {setpoint: temperature, heater: 1}
  - settle: {value: furnace, near: temperature, within: 2, for: 30, every: 1, timeout: 3600}
  - sample: {value: furnace, actual: temperature}
  - sample: {value: conversion, count: 5, every: 1}
guards:
  - {value: furnace, max: 950, every: 1}
safe:
  - set: {heater: 0, setpoint: 20}
patience: 300
