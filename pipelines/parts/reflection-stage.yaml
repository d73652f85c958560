# One coarse-to-fine stage of reflection tomography. It does no work once the stages have ended.
flow: 1
help: One stage of reflection tomography.

# But for `stage`, the parameters are those of the flow `reflection`.
params:
  stage: {type: integer, min: 1, default: 1, help: "1 is as long as the model, and each stage halves the length."}
  parameterisation: {type: node, family: model, gives: parameterisation, default: splines}
  shift: {type: number, list: true, optional: true}
  solve_for: {type: choice, choices: [both, velocity, reflectors], default: both}
  depth_unit: {type: number, unit: m, above: 0, optional: true}
  min_velocity: {type: number, unit: m/s, above: 0, optional: true}
  max_velocity: {type: number, unit: m/s, above: 0, optional: true}
  anisotropy: {type: number, min: 0.01, max: 100, default: 1}
  regulariser: {type: node, family: regularise, gives: regulariser, default: scales}
  weight: {type: number, above: 0, default: 100}
  misfit: {type: node, family: norm, gives: norm, default: cauchy}
  solver: {type: node, family: solve, gives: solver, default: lsqr}
  optimiser: {type: node, family: solve, gives: solution, default: gauss-newton}
  iterations: {type: integer, min: 0, optional: true}
  gain: {type: number, min: 0, max: 1, optional: true}

inputs:
  data: {type: observations}
  reflections: {type: map}
  fine: {type: parameterisation, optional: true, help: "The unknowns of every stage. Without them, each stage has its own cells."}
  stages: {type: stages, help: Carried from stage to stage.}
  velocity: {type: velocity, help: Carried.}
  reflectors: {type: table, help: Carried.}

nodes:
  # By smoothing: the same fine unknowns in each stage, under a prior about the first start.
  smooth: {use: $regulariser, if: fine, model: fine, reached: resumed.model, stage: $stage, strength: $weight}
  resumed: {use: reflection.open-stage, if: fine, stages: stages, data: data, joined: fine, reflections: reflections, resume: true}

  # By cells: new unknowns in each stage, under a prior about the stage before.
  scaled: {use: reflection.in-cells, unless: fine, velocity: velocity, stage: $stage}
  coarse-cells:
    use: $parameterisation
    unless: fine
    start: scaled
    size: 1
    shift: $shift
    min_velocity: $min_velocity
    max_velocity: $max_velocity
    anisotropy: $anisotropy
  coarse:
    use: reflection.model
    unless: fine
    cells: coarse-cells
    start: velocity
    reflectors: reflectors
    stage: $stage
    shift: $shift
    solve_for: $solve_for
    depth_unit: $depth_unit
  damp: {use: $regulariser, unless: fine, model: coarse, strength: $weight}
  opened: {use: reflection.open-stage, unless: fine, stages: stages, data: data, joined: coarse, reflections: reflections}

  norm: {use: $misfit}
  linear: {use: $solver}
  invert:
    use: $optimiser
    data: resumed.data or opened.data
    model: resumed.model or opened.model
    forward: resumed.forward or opened.forward
    regularisers: smooth or damp
    misfit: norm
    solver: linear
    iterations: $iterations
    linear_tolerance: 1e-4
    quiet: true
  close:
    use: reflection.close-stage
    stages: stages
    data: data
    joined: fine or coarse
    reflections: reflections
    answer: invert
    velocity: velocity
    reflectors: reflectors
    stage: $stage
    gain: $gain

outputs:
  stages: close.stages
  velocity: close.velocity
  reflectors: close.reflectors
  tried_velocity: close.tried_velocity
  tried_reflectors: close.tried_reflectors
