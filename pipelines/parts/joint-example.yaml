# P waves at every sensor of two boreholes, and S waves at every third, through a soft bed and a hard lens.
flow: 1
help: Synthetic crosshole picks of P and S waves, and the models that they come from.
nodes:
  layout: {use: survey.boreholes, holes: [0, 24], top: 2, spacing: 1.75, sensors: 22}
  second-layout: {use: survey.boreholes, holes: [0, 24], top: 2, spacing: 5.25, sensors: 8}
  planned: {use: survey.geometry, picks: layout}
  second-planned: {use: survey.geometry, picks: second-layout}
  # Far finer than the inversion's grid, so that the two share no error.
  grid: {use: model.grid, survey: planned, cell_size: 0.3}
  truth:
    <<: &site {use: model.layers, survey: planned, grid: grid}
    layers: [{velocity: 2000, base: [8, 13]}, {velocity: 1800, base: [14, 19]}, {velocity: 2200}]
    bodies: [{x: 12, depth: 29, width: 12, height: 7, velocity: 2550}]
  second-truth:
    <<: *site
    layers: [{velocity: 1000, base: [8, 13]}, {velocity: 850, base: [14, 19]}, {velocity: 1150}]
    bodies: [{x: 12, depth: 29, width: 12, height: 7, velocity: 1420}]
  forward: {use: forward.eikonal, survey: planned, grid: grid}
  second-forward: {use: forward.eikonal, survey: second-planned, grid: grid}
  times: {use: forward.predict, survey: planned, forward: forward, velocity: truth, coverage: false}
  second-times:
    {use: forward.predict, survey: second-planned, forward: second-forward, velocity: second-truth, coverage: false}
  noisy: {use: survey.noise, predicted: times, error: 0.00003}
  second-noisy: {use: survey.noise, predicted: second-times, error: 0.00015, seed: 2}
outputs:
  picks: noisy
  second_picks: second-noisy
  truth: truth
  second_truth: second-truth
