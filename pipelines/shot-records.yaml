# Shot records from a model, by the damped acoustic wave equation.
#
#   tomoflow run shot-records                                             an example, beside its exact records
#   tomoflow run shot-records --set model=v.rsf --set survey=line.sgy --set wavelet=w.csv
#   tomoflow run shot-records --set model=v.rsf --set survey=pairs.csv --set frequency=30
flow: 1
help: Synthetic shot records in 2-D or 3-D, by the wave equation in time or by frequency.
common: [model, survey, wavelet, frequency, topography, surface, sources, domain, damping, duration]
include: parts/wave-model

heading: The modelling
params:
  survey:
    type: files
    optional: true
    requires: model
    help: Records, whose positions, order and sampling are taken; or a pick table.
  sources: {default: line, help: "On a 2-D model, `line` solves the 2-D equation, and `point` corrects it to 3-D."}
expose:
  model:
    [surface, sources, sensors, duration, interval, domain, frequency_solver,
     accuracy, cell, step, border, instructions]
  report: [title]

override:
  $model: {requires: survey, help: "Velocities (RSF; axis 1 is depth). Set it and `survey`, or neither for an example."}

nodes:
  read: {use: io.survey, if: $survey, path: $survey}
  layout: read or blank

  # The example is a constant gradient, whose records are known exactly. It goes on for 200 m above the stations.
  spread: {use: survey.spread, unless: $model, receivers: 60, spacing: 10, sources: 2, lead: 30}
  planned: {use: survey.geometry, unless: $model, picks: spread}
  blank: {use: migration.blank, unless: $model, survey: planned, duration: 0.7, interval: 0.002}
  roof: {use: survey.spread, unless: $model, receivers: 2, spacing: 590, lead: 100, elevations: 200}
  extent: {use: survey.geometry, unless: $model, picks: roof}
  grid: {use: model.grid, unless: $model, survey: extent, cell_size: 5, depth: 550, growth: 1}
  other-model: {use: model.layers, unless: $model, survey: extent, grid: grid, layers: [{velocity: 1000, gradient: 1}]}
  exact: {use: wave.gradient-records, unless: $model, records: blank, source_pulse: pulse, velocity: 1200, gradient: 1}

  model:
    use: wave.records
    velocity: medium
    properties: properties
    terrain: ground
    records: layout
    source_pulse: pulse

  write: {use: io.write-segy, records: model, name: records}
  write-wavelet: {use: io.write-table, table: pulse, name: wavelet}
  gathers: {use: report.records, records: model, chapter: true, title: The records}
  report:
    use: report.shot-records
    survey: survey
    velocity: medium
    source_pulse: pulse
    modelled: model
    lattice: model.lattice
    given: read or exact
    chapters: gathers

outputs:
  records: model
