name: Warehouses for France
description: >-
  Choose warehouses for shops in 24 cities before knowing which of four years will come. Demands are pallets a year,
  and all figures but the positions are made up.
problem:
  kind: facility
  sites: sites.csv
  customers: customers.csv
  scenarios: scenarios.csv
  travel_cost: 0.12
  max_distance: 550
  unmet_price: 150
