name: A shelf of coffee
description: >
  Which coffees to stock on 90 cm of shelf. Shoppers follow a nested logit: those who miss their beans mostly take
  other beans. The house blend must be carried.
problem:
  kind: assortment
  model: nested-logit
  nests: {beans: 0.5, ground: 0.6, capsules: 0.35}
  products:
    - {name: house blend, nest: ground, reward: 1.1, utility: 0.9, width: 20}
    - {name: filter roast, nest: ground, reward: 1.9, utility: 0.2, width: 15}
    - {name: decaf, nest: ground, reward: 1.7, utility: -0.7, width: 10}
    - {name: espresso beans, nest: beans, reward: 2.4, utility: 0.4, width: 20}
    - {name: budget beans, nest: beans, reward: 0.9, utility: 0.8, width: 25}
    - {name: single origin, nest: beans, reward: 4.2, utility: -0.6, width: 15}
    - {name: mild capsules, nest: capsules, reward: 2.0, utility: 0.3, width: 20}
    - {name: strong capsules, nest: capsules, reward: 2.2, utility: 0.2, width: 20}
    - {name: instant, reward: 1.3, utility: -0.2, width: 10}
    - {name: cold brew, reward: 3.1, utility: -1.4, width: 15}
  required: [house blend]
  constraints:
    - {name: shelf, column: width, max: 90}
settings: {samples: 5000}
