name: Charging stations
description: >
  Where to open three stations and what each should charge. A driver takes the lowest price plus detour, or charges
  at home if that comes to more than 14.
problem:
  kind: location-pricing
  sites:
    name: [station, harbour, ring north, ring south, retail park, hospital, campus, airport]
    x: [0, -4, 1, 2, 6, -2, -6, 10]
    y: [0, -3, 5, -5, 1, 3, 2, -3]
  regions:
    - {x: 0, y: 0, sd: 2.5, weight: 500}
    - {x: 8, y: -1, sd: 1.5, weight: 200}
    - {x: 0, y: 0, width: 20, height: 14, weight: 300}
  prices: [6, 7, 8, 9, 10, 11, 12]
  travel_cost: 1.2
  budget: 14
  open: 3
settings: {samples: 600}
