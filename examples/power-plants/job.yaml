name: Power plants
description: How many megawatts of each kind to build before demand, weather, gas prices and the carbon cap are known.
problem:
  kind: two-stage
  smps: [power.cor, power.tim, power.sto]
