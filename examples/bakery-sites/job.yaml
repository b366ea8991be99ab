name: Bakery sites
description: >
  Which shops to rent for 9,000 a month, to win the largest share of a town from the supermarket. Larger shops draw
  people from further away.
problem:
  kind: market-share
  sites:
    name: [market square, station, old bridge, school lane, mill road, new estate, park gate, high street]
    x: [0, 1.2, -0.9, -1.8, 2.6, 3.1, -0.4, 0.5]
    y: [0, -0.8, -1.1, 0.9, 0.4, 2.2, 1.7, 0.6]
    attraction: [9, 6, 4, 3, 4, 5, 3, 8]
    rent: [4200, 2900, 1700, 1200, 1500, 1900, 1400, 3600]
  regions:
    - {x: 0, y: 0, sd: 1.2, weight: 0.7}
    - {x: 3, y: 2, sd: 0.6, weight: 0.3}
  outside_utility: 6
  constraints:
    - {column: rent, max: 9000}
settings: {samples: 1000}
