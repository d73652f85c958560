# Gas is injected between two boreholes 24 m apart. It spreads, and then gathers under a bed as well.
flow: 1
help: Synthetic crosshole picks of a base survey and two repeats, and the models that they come from.
nodes:
  layout: {use: survey.boreholes, holes: [0, 24], top: 2, spacing: 2, sensors: 19}
  planned: {use: survey.geometry, picks: layout}
  # Far finer than the inversion's grid, so that the two share no error.
  grid: {use: model.grid, survey: planned, cell_size: 0.3}
  forward: {use: forward.eikonal, survey: planned, grid: grid}
  truth: &beds
    use: model.layers
    survey: planned
    grid: grid
    layers: [{velocity: 2100, gradient: 8, base: [10, 12]}, {velocity: 2400}]
  first-truth: {<<: *beds, bodies: [{x: 11, depth: 26, width: 9, height: 6, velocity: 2280}]}
  second-truth:
    <<: *beds
    bodies:
      - {x: 11, depth: 26, width: 12, height: 7, velocity: 2240}
      - {x: 13, depth: 16, width: 14, height: 4, velocity: 2300}
  times: &times {use: forward.predict, survey: planned, forward: forward, velocity: truth, coverage: false}
  first-times: {<<: *times, velocity: first-truth}
  second-times: {<<: *times, velocity: second-truth}
  noisy: &noisy {use: survey.noise, predicted: times, error: 0.000015}
  first: {<<: *noisy, predicted: first-times, seed: 2}
  second: {<<: *noisy, predicted: second-times, seed: 3}
outputs:
  picks: noisy
  first: first
  second: second
  truth: truth
  first_truth: first-truth
  second_truth: second-truth
