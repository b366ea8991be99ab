name: Roads into a town
description: >-
  Spend a budget on wider roads for the morning peak, while drivers choose between the centre and a ring road. Times
  are minutes, flows are cars an hour, and all figures are made up.
problem:
  kind: network-design
  network: links.csv
  trips: trips.csv
  nodes: nodes.csv
  candidates:
    - {from: West, to: Bridge, cost: 1}
    - {from: Bridge, to: Centre, cost: 3}
    - {from: West, to: North, cost: 0.8}
    - {from: North, to: Works, cost: 0.8}
    - {from: South, to: Centre, cost: 1.5}
    - {from: South, to: Works, cost: 1}
  routes: 3
  dispersion: 0.4
  max_expansion: 1.6
  expansion_cost: 0.5
  budget: 1500
settings:
  gap: 0.0001
