name: Bus fares and frequencies
description: >-
  Set the fares and the departures per hour of a bus line, at the peak and off it, for the most profit a day. Every
  rider needs a place, and the town asks for 3,000 rides. All figures are made up.
problem:
  kind: logit
  sense: maximize
  decisions:
    - {name: peak fare, min: 1, max: 6}
    - {name: off-peak fare, min: 1, max: 6}
    - {name: peak departures, min: 2, max: 12, integer: true}
    - {name: off-peak departures, min: 1, max: 8, integer: true}
  segments:
    - {name: commuters, size: 3600}
    - {name: students, size: 1300}
    - {name: shoppers, size: 2600}
  utilities: utilities.csv
  objective:
    - {option: peak bus, decision: peak fare, coefficient: 1}
    - {option: off-peak bus, decision: off-peak fare, coefficient: 1}
    - {decision: peak departures, coefficient: -520}
    - {decision: off-peak departures, coefficient: -640}
  constraints:
    - {name: peak places, max: 0}
    - {name: off-peak places, max: 0}
    - {name: rides, min: 3000}
    - {name: off-peak is no dearer, max: 0}
  constraint_terms:
    - {constraint: peak places, option: peak bus, coefficient: 1}
    - {constraint: peak places, decision: peak departures, coefficient: -240}
    - {constraint: off-peak places, option: off-peak bus, coefficient: 1}
    - {constraint: off-peak places, decision: off-peak departures, coefficient: -500}
    - {constraint: rides, option: peak bus, coefficient: 1}
    - {constraint: rides, option: off-peak bus, coefficient: 1}
    - {constraint: off-peak is no dearer, decision: off-peak fare, coefficient: 1}
    - {constraint: off-peak is no dearer, decision: peak fare, coefficient: -1}
