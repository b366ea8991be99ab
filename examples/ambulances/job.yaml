name: Ambulance stations
description: >-
  The cheapest of 40 possible stations that reach every district with a call in 95% of all hours. Remote districts that
  seldom call may go without.
problem:
  kind: covering
  sets: sets.csv
  elements: elements.csv
  covers: covers.csv
  distribution: independent
  risk: 0.05
settings: {samples: 100000}
