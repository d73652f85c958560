flow: 1
help: Records of thin lenses by the whole wave equation, the true model, and the same without the lenses.
nodes:
  spread: {use: survey.spread, receivers: 61, spacing: 15, sources: 7, lead: 0}
  survey: {use: survey.geometry, picks: spread}
  blank: {use: migration.blank, survey: survey, duration: 0.7, interval: 0.004}
  grid: {use: model.grid, survey: survey, cell_size: 5, depth: 500, growth: 1}
  smooth: &smooth {use: model.layers, survey: survey, grid: grid, layers: [{velocity: 1800, gradient: 0.8}]}
  truth:
    <<: *smooth
    bodies:
      - {x: 300, depth: 220, width: 360, height: 16, velocity: 2150}
      - {x: 620, depth: 310, width: 260, height: 20, velocity: 1850}
      - {x: 420, depth: 410, width: 500, height: 20, velocity: 2350}
      - {x: 680, depth: 190, width: 24, height: 24, velocity: 2250}
  pulse: {use: wave.pulse, records: blank, velocity: truth, frequency: 20, centred: true}
  shots: {use: wave.records, velocity: truth, records: blank, source_pulse: pulse}
outputs:
  records: shots
  truth: truth
  smooth: smooth
  pulse: pulse
