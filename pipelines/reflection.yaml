# Reflection tomography: velocity and the depth of reflectors together (Williamson).
#
#   tomoflow run reflection                         an example that the flow makes itself
#   tomoflow run reflection --set picks=line.csv    your picks, with a column `phase`
flow: 1
help: Velocity and reflectors from reflection times, and any first arrivals, in coarse-to-fine stages.

params:
  picks: {type: path, optional: true, help: "Picks with `phase`: n for reflector n, 0 for a first arrival. Without them, an example is inverted."}
  stages: {type: integer, min: 1, max: 32, default: 12, help: The most stages. They end sooner when a finer one no longer helps.}
  first_stage: {type: integer, min: 1, max: 16, default: 1, help: "1 is as long as the model, and each stage halves the length."}
  phases: {type: integer, min: 0, list: true, default: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20], help: The phases to fit.}
  topography: {type: path, optional: true, help: "The ground as x, z. Without it, the sensors trace the ground."}
  time_unit: {type: any, optional: true, help: "s, ms, us or ns, if the picks do not say."}
  length_unit: {type: any, optional: true, help: "m, km, ft or cm, if the files do not say."}
  columns: {type: any, optional: true, help: "Our column names against the file's, as in {t: Onset}."}
  column_names: {type: text, list: true, optional: true, help: "A name for each column, in place of the file's header."}
  geometry: {type: path, optional: true, help: "The stations' positions, for picks that name stations."}
  first_arrivals: {type: integer, list: true, optional: true, help: The phase codes of a rayinvr file that are first arrivals.}
  elevation_column: {type: any, optional: true, help: "y or z: which holds elevation, if that is unclear."}
  elevations: {type: any, optional: true, help: "sensors or topography: where the sensors' elevations come from."}
  project: {type: boolean, default: false, help: "Project the sensors on one line, however far from it they lie."}
  error: {type: number, unit: s, min: 0, optional: true, help: The part of the error that all picks share.}
  relative_error: {type: number, min: 0, max: 1, optional: true, help: "The part that grows with the time: 0.02 is 2 %."}
  check_units: {type: boolean, default: true, help: Refuse picks whose velocities are implausible.}
  start: {type: path, optional: true, help: A velocity grid (RSF) to start from.}
  velocity: {type: number, unit: m/s, above: 0, optional: true, excludes: start, help: A uniform velocity to start from.}
  rise: {type: number, min: 0, max: 2, optional: true, excludes: [start, velocity], help: "The rise in ln(velocity) down to the deepest reflector, where the picks do not tell; 0.15 if unset."}
  velocity_unit: {type: any, optional: true, help: "The start model's unit, if it does not say."}
  reflectors: {type: path, optional: true, help: "Depth points to start from: phase, x, and z or depth."}
  solve_for: {type: choice, choices: [both, velocity, reflectors], default: both, help: "What is unknown. `velocity` needs `reflectors`; `reflectors` needs `start` or `velocity`."}
  cell_size: {type: number, unit: m, above: 0, optional: true, help: "The grid's step. The finest unknowns are twice as far apart."}
  depth: {type: number, unit: m, above: 0, optional: true, help: "By default, a third past the deepest reflector."}
  forward: {type: node, family: forward, gives: map, default: reflection-eikonal, help: reflection-eikonal or reflection-fans.}
  anisotropy: {type: number, min: 0.01, max: 100, default: 1, help: How many times wider than thick features are.}
  weight: {type: number, above: 0, default: 100, help: "The penalty's weight. Lower it for a rougher model."}
  coarse_cells: {type: boolean, default: false, help: "Stages of shrinking cells, as in Williamson's paper, in place of a shrinking smoothing length."}
  parameterisation: {type: node, family: model, gives: parameterisation, default: splines, help: "The unknowns of velocity: splines, triangles, squares or cells."}
  shift: {type: number, list: true, optional: true, help: "Moves the cells' edges by [dx, dz] cells."}
  depth_unit: {type: number, unit: m, above: 0, optional: true, help: "The unit of the reflectors' unknowns; by default, their depth."}
  min_velocity: {type: number, unit: m/s, above: 0, optional: true, help: No cell becomes slower.}
  max_velocity: {type: number, unit: m/s, above: 0, optional: true, help: No cell becomes faster.}
  regulariser: {type: node, family: regularise, gives: regulariser, default: scales, help: The penalty.}
  misfit: {type: node, family: norm, gives: norm, default: cauchy, help: How residuals are measured.}
  solver: {type: node, family: solve, gives: solver, default: lsqr, help: The linear solver.}
  optimiser: {type: node, family: solve, gives: solution, default: gauss-newton, help: The optimiser.}
  iterations: {type: integer, min: 0, optional: true, help: "The most iterations in a stage; 30 for Gauss-Newton."}
  gain: {type: number, min: 0, max: 1, optional: true, help: "The share by which a stage must lower the misfit to help; 0.02 if unset."}
  title: {type: text, default: Reflection tomography, help: The report's title.}

nodes:
  # The picks: yours, or the example's.
  example: {flow: parts/reflection-example, unless: $picks}
  picks:
    use: io.picks
    if: $picks
    path: $picks
    time_unit: $time_unit
    length_unit: $length_unit
    columns: $columns
    column_names: $column_names
    geometry: $geometry
    first_arrivals: $first_arrivals
    require_times: true
    elevation_column: $elevation_column
  surface: {use: io.topography, if: $topography, path: $topography, length_unit: $length_unit}
  survey:
    use: survey.geometry
    picks: picks or example.picks
    topography: surface or picks.topography
    elevations: $elevations
    project: $project
  data: {use: survey.observations, survey: survey, phases: $phases, error: $error, relative_error: $relative_error, check_units: $check_units}

  # The start: from the picks, but for what you give.
  array: {use: io.grid, if: $start, path: $start, velocity_unit: $velocity_unit}
  supplied: {use: model.supplied, if: $start, array: array, survey: survey}
  points: {use: io.reflectors, if: $reflectors, path: $reflectors, length_unit: $length_unit}
  start:
    use: reflection.start
    line: survey
    times: data
    known_velocity: supplied
    known_reflectors: points
    velocity: $velocity
    rise: $rise
    cell_size: $cell_size
    depth: $depth
    solve_for: $solve_for
  times: {use: $forward, survey: survey, grid: start.grid, reflectors: start.reflectors}

  # The stages. Those by smoothing share one set of fine unknowns.
  cells:
    use: $parameterisation
    unless: $coarse_cells
    start: start.velocity
    shift: $shift
    min_velocity: $min_velocity
    max_velocity: $max_velocity
    anisotropy: $anisotropy
  fine:
    use: reflection.model
    unless: $coarse_cells
    cells: cells
    start: start.velocity
    reflectors: start.reflectors
    shift: $shift
    solve_for: $solve_for
    depth_unit: $depth_unit
  stage:
    flow: parts/reflection-stage
    each: {stage: {count: $stages, from: $first_stage}}
    carry: {stages: stages, velocity: velocity, reflectors: reflectors}
    data: data
    reflections: times
    fine: fine
    stages: start.stages
    velocity: start.velocity
    reflectors: start.reflectors
    parameterisation: $parameterisation
    shift: $shift
    solve_for: $solve_for
    depth_unit: $depth_unit
    min_velocity: $min_velocity
    max_velocity: $max_velocity
    anisotropy: $anisotropy
    regulariser: $regulariser
    weight: $weight
    misfit: $misfit
    solver: $solver
    optimiser: $optimiser
    iterations: $iterations
    gain: $gain

  # The results.
  result: {use: reflection.result, stages: stage.stages, data: data, reflections: times, velocity: stage.velocity, reflectors: stage.reflectors}
  held: {use: reflection.fixed, reflections: times, reflectors: stage.reflectors}
  fit: {use: forward.predict, survey: survey, forward: held, velocity: stage.velocity, observations: data}
  write-model: {use: io.write-velocity, velocity: fit.velocity}
  write-times: {use: io.write-table, table: fit.predicted, name: predicted}
  write-reflectors: {use: io.write-table, table: result.mapped, name: reflectors}

  # How well depth and velocity are told apart, with features of every size allowed.
  final-cells: {use: model.splines, start: stage.velocity, anisotropy: $anisotropy}
  final: {use: reflection.model, cells: final-cells, start: stage.velocity, reflectors: stage.reflectors, solve_for: $solve_for}
  first-cells: {use: model.splines, start: start.velocity, anisotropy: $anisotropy}
  first: {use: reflection.model, cells: first-cells, start: start.velocity, reflectors: start.reflectors, solve_for: $solve_for}
  prior: {use: regularise.scales, model: final, reference: first, reached: final, strength: $weight}
  trade-off: {use: reflection.trade-off, data: data, joined: final, reflections: times, penalties: prior, grid: start.grid, reflectors: stage.reflectors}

  report:
    use: report.reflection
    title: $title
    survey: survey
    observations: data
    solution: result.solution
    velocity: fit.velocity
    reflectors: result.reflectors
    predicted: fit.predicted
    rays: fit.rays
    start: start.velocity
    start_reflectors: start.reflectors
    truth: example.truth
    true_reflectors: example.reflectors
    stage_table: result.stages
    stage_velocities: "stage.tried_velocity[]"
    stage_reflectors: "stage.tried_reflectors[]"
    trade_off: trade-off

outputs:
  velocity: fit.velocity
  reflectors: result.reflectors
  predicted: fit.predicted
