# Sediments that grow faster with depth, a slow lens in them, and a ridge in the bedrock.
flow: 1
help: Synthetic reflection picks, and the model that they come from.
nodes:
  layout: {use: survey.spread, receivers: 25, spacing: 25, sources: 13, lead: 0}
  scene:
    use: reflection.synthetic
    picks: layout
    reflectors: [{elevations: [-255, -246, -222, -214, -232, -258, -270]}]
  planned: {use: survey.geometry, picks: scene}
  # Far finer than the inversion's grid, so that the two share no error.
  grid: {use: model.grid, survey: planned, cell_size: 4, depth: 340, growth: 1}
  truth:
    use: model.layers
    survey: planned
    grid: grid
    layers: [{velocity: 1800, gradient: 1.2}]
    bodies:
      - {x: 380, depth: 90, width: 260, height: 110, velocity: 1870}
      - {x: 380, depth: 90, width: 190, height: 80, velocity: 1820}
      - {x: 380, depth: 90, width: 110, height: 45, velocity: 1770}
  reflections: {use: forward.reflection-eikonal, survey: planned, grid: grid, reflectors: scene.reflectors}
  forward: {use: reflection.fixed, reflections: reflections, reflectors: scene.reflectors}
  times: {use: forward.predict, survey: planned, forward: forward, velocity: truth, coverage: false}
  noisy: {use: survey.noise, predicted: times, error: 0.0002}
outputs:
  picks: noisy
  truth: truth
  reflectors: scene.reflectors
