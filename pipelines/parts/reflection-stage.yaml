flow: 1
help: One coarse-to-fine stage of `reflection`.
heading: The stages and the unknowns
include: parts/optimisation

params:
  stage: {type: integer, min: 1, default: 1, help: "1 is as long as the model, and each stage halves the length."}
  parameterisation: {type: node, family: model, gives: parameterisation, default: splines, help: The unknowns.}
  anisotropy: {renamed_to: smoothing_ratio}
expose:
  coarse-cells: [shift, min_velocity, max_velocity, anisotropy as smoothing_ratio]
  coarse: [shift, solve_for, depth_unit]
  close: [gain]
defaults: {regulariser: scales, weight: 100, weight_rule: null, smoothing_ratio: 1}
refuse:
  - if: {value: $regulariser, is: regularise.maximum-entropy}
    unless: {value: $solve_for, is: velocity}
    reason: entropy needs positive unknowns, which elevations are not; choose another, or set `solve_for=velocity`
  - if: [{value: $optimiser, is: [solve.vfsa, solve.generalised-inverse]}, fine]
    reason: this optimiser suits tens of unknowns, not hundreds; choose another, or set `coarse_cells=true`

inputs:
  survey: {type: survey, optional: true, help: Where the picks lie.}
  reflections: {type: map, help: The reflection operator.}
  fine: {type: parameterisation, optional: true, help: "The unknowns of all stages. Without them, each has its own."}
  stages: {type: stages, help: Carried from stage to stage.}
  velocity: {type: velocity, help: Carried.}
  reflectors: {type: table, help: Carried.}
  known_start: {type: velocity, optional: true, help: "The start model, if the user gave it."}

override:
  $weight:
    min: null
    above: 0
    help: "The penalty's strength, which the rule multiplies. Lower it for a rougher model."
  $weight_rule: {help: "Searches for the weight in each stage. Unset, the misfit that a stage starts from sets it."}
  $iterations: {help: "The most iterations in a stage; 30 for Gauss-Newton."}
  smooth:
    {if: fine, model: fine, reached: resumed.model, known_start: known_start, stage: $stage, strength: $weight,
     forward: null, data: null}
  second: {model: joined, known_start: known_start, forward: null, data: null}
  penalties: [smooth, damp, second]
  norm: {survey: survey}
  rule: {unless: null}
  fixed: null
  invert: {data: fitted, weight: rule or resumed.rule or opened.rule, linear_tolerance: 1e-4, quiet: true}

nodes:
  # By smoothing: the same fine unknowns in each stage, under `smooth`, a prior about the first start.
  resumed:
    <<: &open {use: reflection.open-stage, stages: stages, data: data, reflections: reflections}
    if: fine
    joined: fine
    resume: true

  # By cells: new unknowns in each stage, under a prior about the stage before.
  scaled: {use: reflection.in-cells, unless: fine, velocity: velocity, stage: $stage}
  coarse-cells: {use: $parameterisation, unless: fine, start: scaled, size: 1}
  coarse:
    {use: reflection.model, unless: fine, cells: coarse-cells, start: velocity, reflectors: reflectors, stage: $stage}
  damp: {use: $regulariser, unless: fine, model: coarse, strength: $weight}
  opened: {<<: *open, unless: fine, joined: coarse}

  joined: fine or coarse
  # Those two take the misfit so far as the noise. A rule that searches needs the errors as they are stated.
  stated: {<<: *open, if: $weight_rule, joined: joined, scale_errors: false}
  fitted: stated.data or resumed.data or opened.data
  unknowns: resumed.model or opened.model
  operator: resumed.forward or opened.forward

  close:
    use: reflection.close-stage
    stages: stages
    data: data
    joined: joined
    reflections: reflections
    answer: invert
    velocity: velocity
    reflectors: reflectors
    stage: $stage

outputs:
  stages: close.stages
  velocity: close.velocity
  reflectors: close.reflectors
  tried_velocity: close.tried_velocity
  tried_reflectors: close.tried_reflectors
  ended: close.ended
  # For the appraisal.
  fitted: fitted
  unknowns: unknowns
  penalties: penalties
  misfit: norm
  solver: linear
  step_rule: steps
  solution: invert
