name: A line of bicycles
description: >
  Which four models to build, from a survey in which people ranked the ones they would buy. The two cargo bikes
  share a frame jig, and the launch budget is limited.
problem:
  kind: choice
  alternatives:
    - {name: city, reward: 140, fixed_cost: 9000, launch_cost: 20}
    - {name: trekking, reward: 210, fixed_cost: 12000, launch_cost: 25}
    - {name: gravel, reward: 330, fixed_cost: 16000, launch_cost: 35}
    - {name: folding, reward: 260, fixed_cost: 14000, launch_cost: 30}
    - {name: e-city, reward: 420, fixed_cost: 30000, launch_cost: 55}
    - {name: cargo, reward: 380, fixed_cost: 18000, launch_cost: 40}
    - {name: e-cargo, reward: 690, fixed_cost: 34000, launch_cost: 70}
    - {name: rival, reward: 0, always: true}
  rankings:
    - {weight: 220, ranking: city > trekking > rival}
    - {weight: 140, ranking: city > e-city > folding}
    - {weight: 130, ranking: trekking > gravel > rival}
    - {weight: 90, ranking: gravel > rival > trekking}
    - {weight: 110, ranking: e-city > rival}
    - {weight: 80, ranking: folding > city = e-city}
    - {weight: 70, ranking: cargo > e-cargo > e-city}
    - {weight: 60, ranking: e-cargo > rival > cargo}
    - {weight: 100, ranking: rival > city}
  max_offered: 4
  exclusive: [[cargo, e-cargo]]
  constraints:
    - {name: launch budget, column: launch_cost, max: 170}
