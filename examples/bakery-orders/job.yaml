name: Bakery orders
description: How much to bake each morning, from one LP file and a spreadsheet of past days' demand.
problem:
  kind: two-stage
  model: bakery.lp
  first_stage: bake_*
  scenarios: days.csv
