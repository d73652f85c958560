# A dome beside a trough, over a flat basement. Velocity follows the beds.
flow: 1
help: Synthetic reflection picks over folded beds, the model that they come from, and its lateral mean.
nodes:
  layout: {use: survey.spread, receivers: 61, spacing: 80, sources: 21, lead: 0}
  beds:
    use: reflection.synthetic
    picks: layout
    reflectors:
      - {elevations: [-350, -350]}
      - {elevations: [-760, -750, -690, -590, -660, -780, -820, -790, -770]}
      - {elevations: [-1100, -1085, -1010, -880, -970, -1130, -1180, -1140, -1110]}
      - {elevations: [-1600, -1600]}
  all: {use: survey.geometry, picks: beds.picks}
  # Finer than the inversion's grid, so that the two share no error.
  grid: {use: model.grid, survey: all, cell_size: 16, growth: 1, depth: 1900}
  truth:
    use: tau.synthetic
    survey: all
    grid: grid
    reflectors: beds.reflectors
    velocities: [1700, 1950, 2400, 2750, 3100, 3250]
    mute: 1.8
  planned: {use: survey.geometry, picks: truth.picks}
  waves: {use: forward.reflection-fans, survey: planned, grid: grid, reflectors: beds.reflectors}
  forward: {use: reflection.fixed, reflections: waves, reflectors: beds.reflectors}
  times: {use: forward.predict, survey: planned, forward: forward, velocity: truth, coverage: false}
  noisy: {use: survey.noise, predicted: times, error: 0.001}
outputs:
  picks: noisy
  truth: truth
  start: truth.mean
  reflectors: beds.reflectors
