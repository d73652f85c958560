# Two boreholes 30 m apart, through a slow bed and past a fast lens.
flow: 1
help: Synthetic crosshole picks, and the model that they come from.
nodes:
  layout: {use: survey.boreholes, holes: [0, 30], top: 2, spacing: 2, sensors: 24}
  planned: {use: survey.geometry, picks: layout}
  # Far finer than the inversion's grid, so that the two share no error.
  grid: {use: model.grid, survey: planned, cell_size: 0.25}
  truth:
    use: model.layers
    survey: planned
    grid: grid
    layers:
      - {velocity: 1900, gradient: 8, base: [11, 15]}
      - {velocity: 1700, base: [17, 21]}
      - {velocity: 2100, gradient: 8}
    bodies:
      - {x: 16, depth: 34, width: 14, height: 8, velocity: 2700}
  forward: {use: forward.eikonal, survey: planned, grid: grid}
  times: {use: forward.predict, survey: planned, forward: forward, velocity: truth, coverage: false}
  noisy: {use: survey.noise, predicted: times, error: 0.00005}
outputs:
  picks: noisy
  truth: truth
