# Interval velocities above one reflector of known depth, after W. Gray.
#
#   tomoflow run single-reflector           an example: a gather under permafrost
#   tomoflow run single-reflector --set tops=tops.csv --set depth=210 --set layers=7
#
# The times do not depend on the order of the layers: `trend` or `start` decides it.
flow: 1
help: The velocities of the layers above one reflector of known depth, with their resolution.

params:
  tops: {type: path, optional: true, requires: [depth], help: "A table of p, x, t, x_err, or of x, t, t_err. Leave it unset for an example."}
  depth: {type: number, unit: m, above: 0, default: 350, help: "The reflector's depth. The default is the example's."}
  layers: {type: integer, min: 1, default: 7, help: How many equally thick layers.}
  event: {type: integer, optional: true, help: "Which event, if the table has several."}
  fit: {type: any, optional: true, help: "tops or times; tops if the table has p."}
  offset_error: {type: number, unit: m, above: 0, optional: true, help: In place of the column x_err.}
  time_error: {type: number, unit: s, above: 0, optional: true, help: In place of the column t_err.}
  trend: {type: any, optional: true, help: "decreasing (the default) or increasing: the start's velocity with depth."}
  start: {type: number, unit: m/s, list: true, optional: true, help: A start velocity for each layer.}
  min_velocity: {type: number, unit: m/s, above: 0, optional: true, help: "By default, a third of the average."}
  max_velocity: {type: number, unit: m/s, above: 0, optional: true, help: "By default, 1 / pmax or 3 times the average."}
  max_error: {type: number, unit: m/s, above: 0, optional: true, help: "The limit on standard deviation; by default a tenth of the bounds' range."}
  ordered: {type: boolean, default: false, help: Keep the velocities in the start's order at every step.}
  optimiser: {type: node, family: solve, gives: solution, default: generalised-inverse, help: The optimiser.}
  solver: {type: node, family: solve, gives: solver, default: lsqr, help: "The linear solver, for an optimiser that takes one."}
  iterations: {type: integer, min: 0, optional: true, help: The most iterations.}
  title: {type: text, default: Velocities above one reflector, help: The report's title.}

nodes:
  example: {flow: parts/permafrost-example, unless: $tops}
  read: {use: io.table, if: $tops, path: $tops}
  data:
    use: moveout.observations
    tops: read or example.tops
    event: $event
    fit: $fit
    offset_error: $offset_error
    time_error: $time_error

  model:
    use: moveout.layers
    reflection: data.reflection
    depth: $depth
    layers: $layers
    trend: $trend
    start: $start
    min_velocity: $min_velocity
    max_velocity: $max_velocity
  forward: {use: moveout.forward, reflection: data.reflection, layering: model.layering}
  linear: {use: $solver}
  invert:
    use: $optimiser
    data: data
    model: model
    forward: forward
    solver: linear
    max_error: $max_error
    ordered: $ordered
    iterations: $iterations
    tolerance: 0.0001

  arranged: {use: moveout.arrange, layering: model.layering, layer_fit: invert}
  errors:
    use: solve.truncated-errors
    data: data
    model: model
    forward: forward
    solution: arranged
    max_error: $max_error
    apart: 0.1
  table: {use: moveout.layer-table, layering: model.layering, estimates: errors}
  write: {use: io.write-table, table: table, name: layers}
  write-fit: {use: io.write-table, table: errors.fitted, name: fitted}
  report:
    use: report.single-reflector
    title: $title
    layers: table
    reflection: data.reflection
    fitted: errors.fitted
    resolution: errors.resolution
    solution: arranged
    layering: model.layering
    truth: example.truth
    chapters: [example.chapter]

outputs:
  layers: table
