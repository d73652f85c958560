flow: 1
help: Keeps one of the `trials` of `layers`, and writes it with a report.
heading: The results
include: [parts/check, parts/classical]

expose:
  kept: [layers]
  sampled: [refinement]
  write-interfaces: [drawing_unit]
  report: [title]

inputs:
  chapters: {optional: true, list: true, help: Further chapters of the report.}

override:
  classical: &of-first-arrivals {skip_if: firsts.too_few}
  write-classical: *of-first-arrivals

nodes:
  kept:
    use: layers.choose
    layer_trials: trials
    survey: survey
    observations: data
    boreholes: holes
    smooth_solution: tomogram.solution
    smooth_predicted: tomogram.predicted
  tables: {use: layers.tables, layer_trial: kept, survey: survey}
  sampled: {use: layers.velocity, layer_trial: kept, survey: survey}
  fit: {use: forward.predict, survey: survey, forward: sampled.forward, velocity: sampled, observations: data}
  write-model: {use: io.write-velocity, velocity: fit.velocity}
  write-times: {use: io.write-table, table: fit.predicted, name: predicted}
  write-layers: {use: io.write-table, table: tables.layers, name: layers}
  write-models: {use: io.write-table, table: kept.models, name: models}
  write-interfaces: {use: io.write-interfaces, interfaces: tables.interfaces, survey: survey, length_unit: $length_unit}
  write-rayinvr: {use: io.write-rayinvr-model, layer_nodes: tables.layer_nodes}

  fit-report:
    use: report.tomography
    chapter: true
    title: The fit
    survey: survey
    observations: data
    solution: kept.solution
    velocity: check-model
    predicted: fit.predicted
    rays: fit.rays
    truth: truth
  report:
    use: report.layers
    survey: survey
    velocity: fit.velocity
    predicted: fit.predicted
    interfaces: tables.interfaces
    layer_table: tables.layers
    layer_models: kept.models
    ties: kept.ties
    tomogram: tomogram.velocity
    compared: classical.interfaces
    remarks: classical.remarks
    truth: truth
    chapters: [fit-report, chapters]
