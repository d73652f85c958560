# Interval velocities above one reflector of known depth, after W. Gray.
#
#   tomoflow run single-reflector           an example: a gather under permafrost
#   tomoflow run single-reflector --set tops=tops.csv --set depth=210 --set layers=7
#
# The times do not depend on the order of the layers: `trend` or `start` decides it.
flow: 1
help: The velocities of the layers above one reflector of known depth, with their resolution.
common: [tops, depth, layers, trend, max_error]
include: parts/inversion

heading: The data and the layers
params:
  tops: {type: path, optional: true, requires: depth, help: "p, x, t, x_err, or x, t, t_err. Unset for an example."}
  depth: {default: 350, help: "The reflector's depth. The default is the example's."}
expose:
  data: [event, fit, offset_error, time_error]
  model: [depth, layers, trend, start, min_velocity, max_velocity]
  invert: [max_error, ordered]
  errors: [max_error]
  report: [title]
defaults:
  optimiser: generalised-inverse
  ordered: false
  regulariser: null
  weight_rule: discrepancy
  misfit: null
refuse:
  - {if: $weight, unless: penalties, reason: a weight needs a penalty; set `regulariser` too}
  - if: {value: $regulariser, is: &of-sections [regularise.steering, regularise.inverse-laplacian]}
    reason: &why this penalty needs a section, and the layers have one axis; choose `tikhonov`
  - {if: {value: $second_regulariser, is: *of-sections}, reason: *why}

override:
  $iterations: {help: The most iterations.}
  rule: {if: penalties}
  invert: {tolerance: 0.0001}

nodes:
  example: {flow: parts/permafrost-example, unless: $tops}
  read: {use: io.table, if: $tops, path: $tops}
  data: {use: moveout.observations, tops: read or example.tops}
  model: {use: moveout.layers, reflection: data.reflection}
  forward: {use: moveout.forward, reflection: data.reflection, layering: model.layering}
  unknowns: model
  operator: forward

  # The results.
  arranged: {use: moveout.arrange, layering: model.layering, layer_fit: invert}
  errors:
    use: solve.truncated-errors
    data: data
    model: model
    forward: forward
    regularisers: penalties
    misfit: norm
    solution: arranged
    apart: 0.1
  table: {use: moveout.layer-table, layering: model.layering, estimates: errors}
  check: {use: check.velocities, velocities: table}
  write: {use: io.write-table, table: table, name: layers}
  write-fit: {use: io.write-table, table: errors.fitted, name: fitted}
  report:
    use: report.single-reflector
    layers: check
    reflection: data.reflection
    fitted: errors.fitted
    resolution: errors.resolution
    solution: arranged
    layering: model.layering
    truth: example.truth
    chapters: [example.chapter]

outputs:
  layers: table
