# A slope: dry soil over saturated gravel over rock, with a buried channel.
flow: 1
help: Synthetic refraction picks over sharp layers, and the model that they come from.
nodes:
  layout: {use: survey.spread, receivers: 48, spacing: 3, sources: 13, lead: 1.5, elevations: [86, 85.5, 84, 83, 82.5]}
  planned: {use: survey.geometry, picks: layout}
  # The times come from the eikonal solver on a fine grid, which the inversion does not use.
  grid: {use: model.grid, survey: planned, cell_size: 0.4, growth: 1, depth: 30}
  truth:
    use: model.layers
    survey: planned
    grid: grid
    layers:
      - {velocity: 380, gradient: 30, base: [4, 4, 3.2, 2.8, 2.6]}
      - {velocity: 1600, base: [12, 13, 13, 18, 19, 14, 12, 12]}
      - {velocity: 3800, gradient: 10}
  forward: {use: forward.eikonal, survey: planned, grid: grid}
  times: {use: forward.predict, survey: planned, forward: forward, velocity: truth, coverage: false}
  noisy: {use: survey.noise, predicted: times, error: 0.0002, relative_error: 0.005}
outputs:
  picks: noisy
  truth: truth
