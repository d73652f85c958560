# Reflection tomography in vertical time, smoothed along the beds (Clapp and Biondi).
#
#   tomoflow run tau-steering                                      an example that the flow makes itself
#   tomoflow run tau-steering --set picks=p.csv --set start=v.rsf  your picks: Tau-Steering
#     ... --set domain=depth                                       Depth-Steering
#     ... --set domain=depth --set regulariser=laplacian           Depth-Standard
flow: 1
help: Velocity and reflectors from reflection picks, by tomography in vertical time with steering filters.

params:
  picks: {type: path, optional: true, help: "Picks, with each one's reflector in `phase`. Without them, an example is inverted."}
  start: {type: path, optional: true, help: "A start model on a grid (RSF), in depth. Without it, one is estimated from the moveout."}
  domain: {type: choice, choices: [tau, depth], default: tau, help: "The vertical axis of the unknowns. Results are in depth either way."}
  iterations: {type: integer, min: 0, max: 100, default: 4, help: "Each migrates the reflectors, renews the dips and takes one step."}
  error: {type: number, unit: s, min: 0, optional: true, help: The part of the error that all picks share.}
  relative_error: {type: number, min: 0, max: 1, optional: true, help: "The part that grows with the time: 0.02 is 2 %."}
  topography: {type: path, optional: true, help: "The ground as x, z. Without it, the sensors trace the ground."}
  time_unit: {type: any, optional: true, help: "s, ms, us or ns, if the picks do not say."}
  length_unit: {type: any, optional: true, help: "m, km, ft or cm, if the files do not say."}
  velocity_unit: {type: any, optional: true, help: "The start model's unit, if it does not say."}
  columns: {type: any, optional: true, help: "Our column names against the file's, as in {phase: Horizon}."}
  check_units: {type: boolean, default: true, help: Refuse picks whose velocities are implausible.}
  cell_size: {type: number, unit: m, above: 0, optional: true, help: "The height of a cell, which is twice as wide. By default, 1/110 of the depth."}
  depth: {type: number, unit: m, above: 0, optional: true, help: "By default, at least a fifth past the deepest reflector."}
  report: {type: boolean, default: true, help: "Write the report and the result files. An including flow may turn them off."}
  title: {type: text, default: Tomography with steering filters, help: The report's title.}
params_of: [rounds]

inputs:
  picked: {type: table, optional: true, help: "Picks from an including flow, in place of a file."}
  start_model: {type: velocity, optional: true, help: "A start model from an including flow, in place of a file."}
  true_model: {optional: true, help: "The model that `picked` comes from, for the report."}
  chapters: {optional: true, list: true, help: Further chapters of the report.}

nodes:
  # The picks: yours, or the example's.
  example: {flow: parts/tau-example, unless: [$picks, picked]}
  picks:
    use: io.picks
    if: $picks
    path: $picks
    time_unit: $time_unit
    length_unit: $length_unit
    columns: $columns
    require_times: true
  surface: {use: io.topography, if: $topography, path: $topography, length_unit: $length_unit}
  survey:
    use: survey.geometry
    picks: picks or picked or example.picks
    topography: surface or picks.topography
  data:
    use: survey.observations
    survey: survey
    reflections: true
    error: $error
    relative_error: $relative_error
    check_units: $check_units

  # The start model, on a grid that suits the reflectors, and then in the domain.
  array: {use: io.grid, if: $start, path: $start, velocity_unit: $velocity_unit}
  supplied: {use: model.supplied, if: $start, array: array, survey: survey}
  estimated: {use: reflection.start, if: $picks, unless: [$start, start_model], line: survey, times: data}
  zero-offset:
    use: reflectors.zero-offset
    line: survey
    times: data
    velocity: supplied or start_model or estimated or example.start
  gridded:
    use: tau.grid
    survey: survey
    start: supplied or start_model or estimated or example.start
    zero_offset: zero-offset
    cell_size: $cell_size
    depth: $depth
  domain: {use: tau.domain, start: gridded, axis: $domain}
  first: {use: tau.from-depth, velocity: gridded, domain: domain}

  rounds:
    flow: parts/tau-round
    repeat: $iterations
    carry: {current: current, zero_offset: zero_offset, weights: weights}
    survey: survey
    data: data
    grid: gridded.grid
    domain: domain
    current: first
    zero_offset: zero-offset

  # The results, in depth.
  velocity: {use: tau.to-depth, velocity: rounds.current, domain: domain}
  reflectors: {use: reflectors.migrate, zero_offset: rounds.zero_offset, velocity: velocity}
  waves: {use: forward.reflection-eikonal, survey: survey, grid: gridded.grid, reflectors: reflectors.extended}
  times: {use: reflection.fixed, reflections: waves, reflectors: reflectors.extended}
  fit: {use: forward.predict, survey: survey, forward: times, velocity: velocity, observations: data}
  history: {use: tau.history, rounds: "rounds.solution[]", weights: rounds.weights}
  write-model: {use: io.write-velocity, if: $report, velocity: fit.velocity}
  write-times: {use: io.write-table, if: $report, table: fit.predicted, name: predicted}
  write-reflectors: {use: io.write-table, if: $report, table: reflectors.mapped, name: reflectors}
  write-history: {use: io.write-table, if: $report, table: history.table, name: iterations}
  start-reflectors: {use: reflectors.migrate, if: $report, zero_offset: zero-offset, velocity: gridded}
  report:
    use: report.reflection
    if: $report
    title: $title
    survey: survey
    observations: data
    solution: history
    velocity: fit.velocity
    reflectors: reflectors.reflectors
    predicted: fit.predicted
    rays: fit.rays
    start: gridded
    start_reflectors: start-reflectors
    truth: true_model or example.truth
    true_reflectors: example.reflectors
    chapters: [chapters]

outputs:
  velocity: fit.velocity
  reflectors: reflectors.reflectors
  predicted: fit.predicted
