name: Parcel hubs
description: >-
  Where a parcel carrier opens sorting hubs among ten German cities, and which parcels it accepts, when daily demand
  varies by 40%. Amounts, costs and revenues are made up.
problem:
  kind: hub
  nodes: towns.csv
  demand: lanes.csv
  collection: 0.012
  transfer: 0.003
  distribution: 0.01
  variation: 0.4
settings: {samples: 20}
