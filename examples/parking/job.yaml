name: Parking fees
description: >
  Which car parks to run, and at what hourly fee, for 1,200 drivers who can also park for free on the edge of town.
  They follow the mixed logit in Table 4 of Bortolomiol, Lurkin, Bierlaire and Bongiovanni, "Benders decomposition
  for choice-based optimization problems with discrete upper-level variables". The town is made up.
problem:
  kind: pricing
  alternatives:
    - {name: free}
    - {name: quay street, min_price: 0.6, max_price: 1.2, fixed_cost: 20}
    - {name: abbey street, min_price: 0.6, max_price: 1.2, fixed_cost: 20}
    - {name: market garage, min_price: 0.6, max_price: 1.2, fixed_cost: 70}
    - {name: station garage, min_price: 0.6, max_price: 1.2, fixed_cost: 50}
  # utility: 32 for a paid street and 34 for a garage, -0.612 per minute's walk, 4.037 for a new car in a garage,
  # and -5.762 for a local who parks for free. price_coefficient: what a low income adds to the random one below.
  segments: segments.csv
  model: mixed-logit
  coefficients:
    price: {mean: -32.328, sd: 14.168}
    access_time: {mean: -0.788, sd: 1.06}
  levels: 7
  assortment: true
settings: {samples: 400}
