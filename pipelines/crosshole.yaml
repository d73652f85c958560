# First-arrival tomography between boreholes, with or without shots at the surface.
#
#   tomoflow run crosshole                         an example that the flow makes itself
#   tomoflow run crosshole --set picks=panel.csv   your picks
flow: 1
help: A velocity section from the first arrivals between boreholes.

params:
  picks: {type: path, optional: true, help: "First-arrival picks. Without them, an example is inverted."}
  topography: {type: path, optional: true, help: "The ground as x, z. Without it, the sensors trace the ground."}
  time_unit: {type: any, optional: true, help: "s, ms, us or ns, if the picks do not say."}
  length_unit: {type: any, optional: true, help: "m, km, ft or cm, if the files do not say."}
  columns: {type: any, optional: true, help: "Our column names against the file's, as in {t: Onset}."}
  column_names: {type: text, list: true, optional: true, help: "A name for each column, in place of the file's header."}
  geometry: {type: path, optional: true, help: "The stations' positions, for picks that name stations."}
  shot_geometry: {type: path, optional: true, help: "The shots' positions, if they are not in `geometry`."}
  geometry_columns: {type: any, optional: true, help: "Like `columns`, for the geometry, as in {station: 1, x: 2, z: 3}."}
  first_arrivals: {type: integer, list: true, optional: true, help: The phase codes of a rayinvr file that are first arrivals.}
  elevation_column: {type: any, optional: true, help: "y or z: which holds elevation, if that is unclear."}
  elevations: {type: any, optional: true, help: "sensors or topography: where the sensors' elevations come from."}
  project: {type: boolean, default: false, help: "Project the sensors on one line, however far from it they lie."}
  error: {type: number, unit: s, min: 0, optional: true, help: The part of the error that all picks share.}
  relative_error: {type: number, min: 0, max: 1, optional: true, help: "The part that grows with the time: 0.02 is 2 %."}
  check_units: {type: boolean, default: true, help: Refuse picks whose velocities are implausible.}
  start: {type: path, optional: true, help: "A start model on a grid, which is then used."}
  shape: {type: integer, list: true, optional: true, help: "The samples of a raw or text model, as in [x, depth]."}
  spacing: {type: number, list: true, optional: true, help: "The steps of a raw, text or .npy model, in metres."}
  origin: {type: number, list: true, optional: true, help: "Its first sample's x and depth."}
  transpose: {type: boolean, default: false, help: "It is stored as [depth, x]."}
  sample_type: {type: any, optional: true, help: "text, float32, float64, int16, int32, uint8 or uint16."}
  sample_order: {type: any, optional: true, help: "little or big: a raw model's byte order."}
  velocity_unit: {type: any, optional: true, help: "The start model's unit, if it does not say."}
  start_log: {type: path, optional: true, excludes: start, help: "A well log or 1-D profile (LAS or text) to start from, in place of `start`."}
  log_columns: {type: any, optional: true, help: "Like `columns`, for the log, as in {slowness: DT2}."}
  slowness_unit: {type: any, optional: true, help: "s/m, s/km, us/m or us/ft, if a sonic log does not say."}
  ground: {type: any, optional: true, help: "survey or model: which marks the start model's ground."}
  cell_size: {type: number, unit: m, above: 0, optional: true, help: "By default, about half the sensors' spacing."}
  depth: {type: number, unit: m, above: 0, optional: true, help: "By default, a little below the deepest sensor."}
  min_velocity: {type: number, unit: m/s, above: 0, optional: true, help: No cell becomes slower.}
  max_velocity: {type: number, unit: m/s, above: 0, optional: true, help: No cell becomes faster.}
  regions: {type: any, optional: true, help: "Fixed or bounded parts, as in [{depth: [0, 5], velocity: 1500}]."}
  anisotropy: {type: number, min: 0.01, max: 100, default: 1.5, help: How many times wider than thick features are.}
  reader: {type: node, family: io, gives: table, default: picks, help: The reader of `picks`.}
  pick_filter: {type: node, family: survey, gives: table, optional: true, help: A node that edits the picks.}
  parameterisation: {type: node, family: model, gives: parameterisation, default: cells, help: The unknowns.}
  forward: {type: node, family: forward, gives: map, default: eikonal, help: The forward operator.}
  regulariser: {type: node, family: regularise, gives: regulariser, default: tikhonov, help: The penalty.}
  second_regulariser: {type: node, family: regularise, gives: regulariser, optional: true, help: A penalty to add to it.}
  second_strength: {type: number, above: 0, optional: true, help: "Its share beside the first; 1 if unset."}
  reference: {type: path, optional: true, help: "A velocity grid (RSF) that the penalties pull towards, in place of the start."}
  weights: {type: path, optional: true, help: "A grid (RSF) of factors on the penalties, by distance and depth under the ground."}
  depth_weights: {type: any, optional: true, help: "Such factors by depth, as in [{depth: 0, weight: 1}, {depth: 20, weight: 5}]."}
  box_weights: {type: any, optional: true, help: "Such factors in boxes, as in [{x: [10, 30], depth: [0, 5], weight: 0.1}]."}
  dip_reflectors: {type: path, optional: true, help: "Beds for `regulariser: steering` to follow, as phase, x, z."}
  dip_image: {type: path, optional: true, excludes: dip_reflectors, help: "A depth image (RSF) whose beds it follows, placed like `start`."}
  dip_ground: {type: boolean, default: false, excludes: [dip_reflectors, dip_image], help: "It follows the ground, even on a start model's level grid."}
  delays: {type: choice, choices: [shots, receivers, both], optional: true, excludes: reference, help: Also find a delay at each station.}
  delay_spread: {type: number, unit: s, above: 0, optional: true, help: "The delays' expected size; twice the median error if unset."}
  misfit: {type: node, family: norm, gives: norm, default: cauchy, help: How residuals are measured.}
  weight_rule: {type: node, family: weight, gives: weight-rule, default: stated-errors, help: How the penalty's weight is chosen.}
  weight: {type: number, min: 0, optional: true, help: A fixed weight in place of the rule.}
  solver: {type: node, family: solve, gives: solver, default: lsqr, help: The linear solver.}
  optimiser: {type: node, family: solve, gives: solution, default: gauss-newton, help: The optimiser.}
  iterations: {type: integer, min: 0, optional: true, help: "The most iterations; 30 for Gauss-Newton."}
  appraise: {type: boolean, default: false, excludes: delays, help: Show resolution and uncertainty.}
  segy: {type: boolean, default: false, help: Also write the model as velocity.sgy.}
  sgt: {type: boolean, default: false, help: Also write the picks as picks.sgt.}
  title: {type: text, default: Crosshole tomography, help: The report's title.}
params_of: [appraisal]

nodes:
  # The picks: yours, or the example's.
  example: {flow: parts/crosshole-example, unless: $picks}
  picks:
    use: $reader
    if: $picks
    path: $picks
    time_unit: $time_unit
    length_unit: $length_unit
    columns: $columns
    column_names: $column_names
    geometry: $geometry
    shot_geometry: $shot_geometry
    geometry_columns: $geometry_columns
    first_arrivals: $first_arrivals
    require_times: true
    elevation_column: $elevation_column
  filter: {use: $pick_filter, if: $pick_filter, picks: picks or example.picks}
  surface: {use: io.topography, if: $topography, path: $topography, length_unit: $length_unit}
  survey:
    use: survey.geometry
    picks: filter or picks or example.picks
    topography: surface or picks.topography
    elevations: $elevations
    project: $project
    model: array
  data:
    use: survey.observations
    survey: survey
    error: $error
    relative_error: $relative_error
    check_units: $check_units

  # The start model: yours, or one estimated from the picks.
  array:
    use: io.grid
    if: $start
    path: $start
    shape: $shape
    spacing: $spacing
    origin: $origin
    transpose: $transpose
    sample_type: $sample_type
    sample_order: $sample_order
    velocity_unit: $velocity_unit
  supplied: {use: model.supplied, if: $start, array: array, survey: survey, ground: $ground}
  grid:
    use: model.grid
    unless: $start
    survey: survey
    observations: data
    cell_size: $cell_size
    depth: $depth
    regions: $regions
  log:
    use: io.log
    if: $start_log
    path: $start_log
    columns: $log_columns
    length_unit: $length_unit
    velocity_unit: $velocity_unit
    slowness_unit: $slowness_unit
  logged: {use: model.log, if: $start_log, log: log, survey: survey, grid: grid}
  estimated: {use: model.start, unless: [$start, $start_log], survey: survey, observations: data, grid: grid}

  # The parts of the inversion. Any other node of the same kind can take a part's place,
  # and takes those of the keys that it has.
  cells:
    use: $parameterisation
    start: supplied or logged or estimated
    survey: survey
    min_velocity: $min_velocity
    max_velocity: $max_velocity
    regions: $regions
    anisotropy: $anisotropy
  times: {use: $forward, survey: survey, grid: supplied.grid or grid}
  reference-array: {use: io.grid, if: $reference, path: $reference}
  reference-model: {use: model.supplied, if: $reference, array: reference-array, survey: survey}
  reference-resampled: {use: model.resample, if: $reference, velocity: reference-model, grid: supplied.grid or grid}
  reference-cells: {use: $parameterisation, if: $reference, start: reference-resampled, survey: survey}
  weight-array: {use: io.grid, if: $weights, path: $weights}
  beds: {use: io.reflectors, if: $dip_reflectors, path: $dip_reflectors, length_unit: $length_unit}
  bed-dips: {use: dips.reflectors, if: $dip_reflectors, reflectors: beds, survey: survey}
  image: {use: io.grid, if: $dip_image, path: $dip_image, velocity_unit: m/s}
  image-dips: {use: dips.image, if: $dip_image, section: image}
  ground-dips: {use: dips.topography, if: $dip_ground, grid: supplied.grid or grid}
  delayed: {use: forward.delays, if: $delays, at: $delays, spread: $delay_spread, survey: survey, data: data, model: cells, forward: times}
  smooth:
    use: $regulariser
    model: delayed.model or cells
    dips: bed-dips or image-dips or ground-dips
    grid: supplied.grid or grid
    forward: delayed.forward or times
    data: data
    reference: reference-cells
    weights: weight-array
    depth_weights: $depth_weights
    box_weights: $box_weights
  second:
    use: $second_regulariser
    if: $second_regulariser
    model: delayed.model or cells
    strength: $second_strength
    dips: bed-dips or image-dips or ground-dips
    grid: supplied.grid or grid
    forward: delayed.forward or times
    data: data
    reference: reference-cells
    weights: weight-array
    depth_weights: $depth_weights
    box_weights: $box_weights
  norm: {use: $misfit}
  rule: {use: $weight_rule, unless: $weight, data: data}
  fixed: {use: weight.fixed, if: $weight, weight: $weight}
  linear: {use: $solver}
  invert:
    use: $optimiser
    data: data
    model: delayed.model or cells
    forward: delayed.forward or times
    regularisers: [smooth, second]
    priors: [delayed.prior]
    misfit: norm
    weight: fixed or rule
    solver: linear
    iterations: $iterations

  # The results.
  found: {use: forward.found-delays, if: $delays, at: $delays, survey: survey, forward: times, solution: invert}
  write-delays: {use: io.write-table, if: $delays, table: found.delays, name: delays}
  velocity: {use: model.velocity, solution: found.solution or invert, model: cells, grid: supplied.grid or grid, survey: survey}
  fit: {use: forward.predict, survey: survey, forward: found.forward or times, velocity: velocity, observations: data}
  write-model: {use: io.write-velocity, velocity: fit.velocity}
  write-segy: {use: io.write-segy, if: $segy, velocity: fit.velocity, name: velocity}
  write-sgt: {use: io.write-picks, if: $sgt, picks: filter or picks or example.picks}
  write-times: {use: io.write-table, table: fit.predicted, name: predicted}
  appraisal:
    flow: parts/appraisal
    data: data
    model: cells
    forward: times
    regularisers: [smooth, second]
    misfit: norm
    solver: linear
    solution: invert
    survey: survey
    velocity: fit.velocity
    predicted: fit.predicted
  report:
    use: report.tomography
    title: $title
    survey: survey
    observations: data
    solution: invert
    velocity: fit.velocity
    predicted: fit.predicted
    rays: fit.rays
    start: supplied or logged or estimated
    truth: example.truth
    chapters: appraisal.chapter

outputs:
  velocity: fit.velocity
  predicted: fit.predicted
