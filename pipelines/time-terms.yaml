# Depth to rock and refraction statics by the classical delay-time methods.
#
#   tomoflow run time-terms                        an example that the flow makes itself
#   tomoflow run time-terms --set picks=line.sgt   your picks, of a line or of an area
flow: 1
help: Depths of refractors, and statics, by time-terms; on a line also by plus-minus and intercept times.
common: [picks, topography, error, layers, crossovers, top_velocity, datum, replacement_velocity, weight]
include: [parts/picks, parts/inversion]

heading: The layers and the statics
expose:
  branches: [layers, crossovers, layer_column, top_velocity, top_gradient, velocity_uncertainty]
  terms: [cell_size, shot_error]
  statics: [datum, replacement_velocity]
  write: [drawing_unit]
  report: [title]
params:
  v_in: {type: boolean, default: false, help: "Also write a line's layers as v.in, for rayinvr."}
refuse:
  - if: {value: $regulariser, is: &of-sections [regularise.steering, regularise.inverse-laplacian]}
    reason: &why this penalty needs a section of cells, and time-terms have none; choose `tikhonov`
  - {if: {value: $second_regulariser, is: *of-sections}, reason: *why}

nodes:
  example: {flow: parts/time-terms-example, unless: $picks}
  other-picks: example.picks
  checked: {use: check.survey, survey: survey}
  branches: {use: refractor.branches, survey: checked, observations: data}

  # Time-terms, as a problem for parts/inversion.
  terms: {use: refractor.time-terms, branches: branches}
  unknowns: terms.model
  operator: terms.forward
  priors: [terms.prior]
  errors:
    {use: appraise.posterior, data: data, model: unknowns, forward: operator, regularisers: penalties,
     priors: priors, misfit: norm, solution: invert, solver: linear, scale: misfit}
  results:
    {use: refractor.time-term-results, branches: branches, terms: terms.terms, solved_terms: invert,
     term_errors: errors}
  statics: {use: refractor.statics, branches: branches, terms: terms.terms, solved_terms: invert}

  # The other two methods, where they apply.
  intercepts: {use: refractor.intercept-times, branches: branches, required: false}
  plus-minus: {use: refractor.plus-minus, branches: branches, required: false}
  all: {use: refractor.compare, answers: [intercepts, plus-minus, results]}

  write: {use: io.write-interfaces, interfaces: results.interfaces, survey: survey, length_unit: $length_unit}
  write-layers: {use: io.write-table, table: all.velocities, name: layers}
  write-all: {use: io.write-table, table: all.interfaces, name: classical}
  write-statics: {use: io.write-table, table: statics, name: statics}
  write-times: {use: io.write-table, table: results.predicted, name: predicted}
  write-rayinvr: {use: io.write-rayinvr-model, if: $v_in, layer_nodes: results.layer_nodes}
  report:
    {use: report.time-terms, survey: survey, observations: data, solution: invert, interfaces: results.interfaces,
     term_velocities: results.velocities, term_fit: results.predicted, statics: statics, compared: all.interfaces,
     remarks: all.remarks, truth: example.truth}

override:
  norm: {survey: survey}

outputs:
  interfaces: results.interfaces
  statics: statics
  predicted: results.predicted
