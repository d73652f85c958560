# Shots over a dome and a trough. The start knows nothing of the folds, and is 5 % too slow besides.
flow: 1
help: Noisy prestack records by Kirchhoff modelling, the model that they come from, and a wrong start.
nodes:
  layout: {use: survey.spread, receivers: 81, spacing: 50, sources: 41, lead: 0}
  survey: {use: survey.geometry, picks: layout}
  beds:
    use: reflection.synthetic
    picks: layout
    reflectors:
      - {elevations: [-420, -420]}
      - {elevations: [-760, -750, -710, -650, -690, -770, -800, -780, -770]}
      - {elevations: [-1080, -1065, -1015, -930, -990, -1100, -1140, -1110, -1090]}
      - {elevations: [-1450, -1450]}
  grid: {use: model.grid, survey: survey, cell_size: 20, growth: 1, depth: 1650}
  truth:
    <<: &layered {use: tau.synthetic, survey: survey, grid: grid, reflectors: beds.reflectors}
    velocities: [1800, 2000, 2400, 2700, 3000, 3100]
  slow: {<<: *layered, velocities: [1710, 1900, 2280, 2565, 2850, 2945]}

  # In depth, and on other axes than the analysis will choose.
  blank: {use: migration.blank, survey: survey, duration: 1.7, max_offset: 2000}
  pairs: {use: migration.geometry, records: blank}
  recorded: {use: survey.geometry, picks: pairs}
  plan:
    use: migration.plan
    records: blank
    survey: recorded
    start: truth
    domain: depth
    frequency: 22
    depth: 1550
    spacing: 16
  image: {use: migration.reflectivity, plan: plan, horizons: beds.reflectors, strengths: [0.6, -0.8, 0.8, 1]}
  medium: {use: model.resample, velocity: truth, grid: plan.grid}
  tables: {use: forward.tables, velocity: medium}
  shots:
    use: migration.modelling
    records: blank
    image: image
    plan: plan
    medium: medium
    tables: tables
    aperture: 1100
    stretch: 2
    antialias: 0
    frequency: 22
    noise: 0.4
outputs:
  records: shots
  truth: truth
  start: slow.mean
