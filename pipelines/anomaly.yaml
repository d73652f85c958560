# Buried bodies from few rays, by parametric models and very fast simulated annealing, after D. Velis.
#
#   tomoflow run anomaly                                           an example that the flow makes itself
#   tomoflow run anomaly --set picks=panel.csv --set bodies=auto   your picks
flow: 1
help: The place, size and contrast of a few buried bodies, from first arrivals.

params:
  picks: {type: path, optional: true, help: "First-arrival picks. Without them, an example is inverted."}
  topography: {type: path, optional: true, help: "The ground as x, z. Without it, the sensors trace the ground."}
  time_unit: {type: any, optional: true, help: "s, ms, us or ns, if the picks do not say."}
  length_unit: {type: any, optional: true, help: "m, km, ft or cm, if the files do not say."}
  columns: {type: any, optional: true, help: "Our column names against the file's, as in {t: Onset}."}
  column_names: {type: text, list: true, optional: true, help: "A name for each column, in place of the file's header."}
  error: {type: number, unit: s, min: 0, optional: true, help: The part of the error that all picks share.}
  relative_error: {type: number, min: 0, max: 1, optional: true, help: "The part that grows with the time: 0.02 is 2 %."}
  check_units: {type: boolean, default: true, help: Refuse picks whose velocities are implausible.}
  bodies: {type: text, default: "1", help: "How many bodies, or auto for the fewest that fit."}
  max_bodies: {type: integer, min: 1, max: 20, default: 3, help: "The most that auto tries."}
  bounds: {type: any, optional: true, help: "For all bodies or for each, as in {amplitude: [-900, 0], depth: [10, 40], edge: 0}."}
  background: {type: number, unit: m/s, list: true, optional: true, help: "Its least and greatest velocity, or one value to freeze it."}
  gradient: {type: number, unit: 1/s, list: true, optional: true, help: "The same for its rise with depth."}
  gradient_x: {type: number, unit: 1/s, list: true, optional: true, help: "The same for its rise along the line."}
  runs: {type: integer, min: 1, max: 1000, default: 10, help: How many independent runs.}
  seed: {type: integer, min: 0, default: 1, help: The same seed gives the same runs.}
  evaluations: {type: integer, min: 800, default: 3000, help: "The most forward evaluations of a run, its polish included."}
  target: {type: number, min: 0, optional: true, help: "The misfit at which annealing stops: 1, or 0 if the errors are only assumed."}
  q: {type: number, min: 1, max: 8, default: 2, help: "The power of the residuals in the misfit; 1 resists bad picks."}
  polish: {type: boolean, default: true, help: Follow each annealing with Gauss-Newton steps.}
  prior: {type: boolean, default: true, help: "Let the polish prefer modest bodies among those that fit alike."}
  keep: {type: choice, choices: [fitting, all], default: fitting, help: "The runs to average: those that fit about as well as the best, or all."}
  cell_size: {type: number, unit: m, above: 0, optional: true, help: "The grid of the polish and the results; by default 70 to 140 cells across."}
  coarse_cell_size: {type: number, unit: m, above: 0, optional: true, help: "The grid of the annealing; by default 35 to 70 cells across."}
  depth: {type: number, unit: m, above: 0, optional: true, help: "By default, a little below the deepest sensor."}
  forward: {type: node, family: forward, gives: map, default: eikonal, help: The forward operator.}
  cells: {type: boolean, default: true, help: "Also invert the picks for cells, to compare."}
  truth: {type: path, optional: true, requires: [picks], help: "The true velocities (RSF), to map the errors."}
  title: {type: text, default: Buried bodies, help: The report's title.}
params_of: [example]

nodes:
  # The picks: yours, or the example's.
  example: {flow: parts/anomaly-example, unless: $picks}
  picks:
    use: io.picks
    if: $picks
    path: $picks
    time_unit: $time_unit
    length_unit: $length_unit
    columns: $columns
    column_names: $column_names
    require_times: true
  surface: {use: io.topography, if: $topography, path: $topography, length_unit: $length_unit}
  survey: {use: survey.geometry, picks: picks or example.picks, topography: surface or picks.topography}
  data: {use: survey.observations, survey: survey, error: $error, relative_error: $relative_error, check_units: $check_units}

  # The parts that all runs share.
  grid: {use: model.grid, survey: survey, observations: data, cell_size: $cell_size, depth: $depth, refinement: 2}
  coarse-grid: {use: model.grid, survey: survey, observations: data, cell_size: $coarse_cell_size, depth: $depth}
  times: {use: $forward, survey: survey, grid: grid, times: field, order: 2}
  coarse-times: {use: $forward, survey: survey, grid: coarse-grid, times: field}
  norm: {use: norm.lp, p: $q}
  linear: {use: solve.damped-svd, damping: 0.01}

  # For bodies=auto: no body, and then a small ensemble for each number of bodies.
  none:
    flow: parts/anomaly-ensemble
    if: {value: $bodies, is: auto}
    bodies: 0
    runs: 1
    warn: false
    <<: &shared
      survey: survey
      data: data
      grid: grid
      coarse_grid: coarse-grid
      forward: times
      coarse_forward: coarse-times
      misfit: norm
      solver: linear
      bounds: $bounds
      background: $background
      gradient: $gradient
      gradient_x: $gradient_x
      seed: $seed
      evaluations: $evaluations
      target: $target
      polish: $polish
      prior: $prior
  some:
    <<: *shared
    flow: parts/anomaly-ensemble
    if: {value: $bodies, is: auto}
    each: {bodies: {count: $max_bodies}}
    runs: 2
    warn: false
  count: {use: anomaly.count, if: {value: $bodies, is: auto}, runs: [none.runs, some.runs], observations: data}
  write-counts: {use: io.write-table, if: {value: $bodies, is: auto}, table: count.counts, name: counts}

  invert:
    <<: *shared
    flow: parts/anomaly-ensemble
    bodies: $bodies
    count: count
    runs: $runs
    keep: $keep
    parameters: example.parameters
  compare: {flow: parts/anomaly-cells, if: $cells, survey: survey, data: data, depth: $depth}

  # The results.
  true-array: {use: io.grid, if: $truth, path: $truth}
  true-model: {use: model.supplied, if: $truth, array: true-array, survey: survey}
  fit: {use: forward.predict, survey: survey, forward: times, velocity: invert.velocity, observations: data}
  write-model: {use: io.write-velocity, velocity: fit.velocity}
  write-cells: {use: io.write-velocity, if: $cells, velocity: compare.velocity, name: cells}
  write-times: {use: io.write-table, table: fit.predicted, name: predicted}
  write-runs: {use: io.write-table, table: invert.runs, name: runs}
  write-means: {use: io.write-table, table: invert.means, name: means}
  write-spread: {use: io.write-table, table: invert.spread, name: spread}
  write-picks: {use: io.write-table, unless: $picks, table: example.picks, name: picks}
  report:
    use: report.anomaly
    title: $title
    survey: survey
    observations: data
    velocity: fit.velocity
    predicted: fit.predicted
    rays: fit.rays
    solutions: invert.solutions
    runs: invert.runs
    means: invert.means
    spread: invert.spread
    outlines: invert.outlines
    counts: count.counts
    cells: compare.velocity
    cells_predicted: compare.predicted
    truth: true-model or example.truth

outputs:
  velocity: fit.velocity
  predicted: fit.predicted
  runs: invert.runs
