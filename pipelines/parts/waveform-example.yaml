# Two boreholes 24 m apart, through dipping beds that are too thin for rays.
flow: 1
help: Synthetic crosshole records and picks, and the model that they come from.
nodes:
  layout: {use: survey.boreholes, holes: [0, 24], top: 2, spacing: 2.5, sensors: 14}
  planned: {use: survey.geometry, picks: layout}
  grid: {use: model.grid, survey: planned, cell_size: 0.25, depth: 37}
  truth:
    use: model.layers
    survey: planned
    grid: grid
    layers:
      - {velocity: 2000, base: [7, 10]}
      - {velocity: 1750, base: [10, 13]}
      - {velocity: 2150, base: [15, 17]}
      - {velocity: 1900, base: [18, 21]}
      - {velocity: 2350, base: [21, 24]}
      - {velocity: 2000, base: [27, 28]}
      - {velocity: 2250}
  forward: {use: forward.eikonal, survey: planned, grid: grid}
  times: {use: forward.predict, survey: planned, forward: forward, velocity: truth, coverage: false}
  noisy: {use: survey.noise, predicted: times, error: 0.0001}
  blank: {use: migration.blank, survey: planned, duration: 0.032, interval: 0.0002}
  pulse: {use: wave.pulse, records: blank, velocity: truth, frequency: 300}
  shots: {use: wave.records, records: blank, velocity: truth, source_pulse: pulse}
outputs:
  records: shots
  picks: noisy
  truth: truth
