# A hillside: soil over weathered rock over bedrock, with a buried valley.
flow: 1
help: Synthetic refraction picks, and the model that they come from.
nodes:
  layout:
    use: survey.spread
    receivers: 48
    spacing: 2.5
    sources: 17
    lead: 1.25
    elevations: [212, 213.5, 212.5, 208, 205, 204.5, 202]
  planned: {use: survey.geometry, picks: layout}
  # Far finer than the inversion's grid, so that the two share no error.
  grid: {use: model.grid, survey: planned, cell_size: 0.6, growth: 1.02}
  truth:
    use: model.layers
    survey: planned
    grid: grid
    layers:
      - {velocity: 400, gradient: 110, base: [2, 1.5, 2.5, 4, 3.5, 2.5, 3]}
      - {velocity: 1100, gradient: 70, base: [9, 8, 9, 15, 17, 11, 9, 10]}
      - {velocity: 2700, gradient: 35}
  forward: {use: forward.eikonal, survey: planned, grid: grid}
  times: {use: forward.predict, survey: planned, forward: forward, velocity: truth, coverage: false}
  noisy: {use: survey.noise, predicted: times, error: 0.0002, relative_error: 0.005}
outputs:
  picks: noisy
  truth: truth
  exact: times.predicted
