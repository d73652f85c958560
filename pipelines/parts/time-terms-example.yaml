# Soil over wet sediment over rock, with a buried valley.
flow: 1
help: Synthetic refraction picks over uniform layers, and the model that they come from.
nodes:
  layout: {use: survey.spread, receivers: 72, spacing: 3, sources: 13, lead: 1.5, elevations: [52, 53, 51, 49, 49.5]}
  planned: {use: survey.geometry, picks: layout}
  grid: {use: model.grid, survey: planned, cell_size: 0.5, growth: 1.01, depth: 35}
  truth:
    use: model.layers
    survey: planned
    grid: grid
    layers:
      - {velocity: 450, base: [4, 5, 4, 3, 3.5]}
      - {velocity: 1600, base: [15, 15, 17, 21, 19, 14, 13]}
      - {velocity: 4200}
  forward: {use: forward.eikonal, survey: planned, grid: grid}
  times: {use: forward.predict, survey: planned, forward: forward, velocity: truth, coverage: false}
  noisy: {use: survey.noise, predicted: times, error: 0.0003, relative_error: 0.005}
outputs:
  picks: noisy
  truth: truth
