# Reflection tomography: velocity and the depth of reflectors together (Williamson).
#
#   tomoflow run reflection                         an example that the flow makes itself
#   tomoflow run reflection --set picks=line.csv    your picks, with a column `phase`
flow: 1
help: Velocity and reflectors from reflection times, and any first arrivals, in coarse-to-fine stages.
common: [picks, topography, error, start, velocity, reflectors, solve_for, stages, weight, appraise]

include:
  - parts/picks               # survey, data
  - parts/reflection-start    # start: the grid, a velocity and reflectors
  - parts/reflection-results  # result, fit, trade-off, appraisal, the files and the report

heading: The stages and the unknowns
params:
  stages: {type: integer, min: 1, max: 32, default: 12, help: "The most; they end when a finer one no longer helps."}
  first_stage: {type: integer, min: 1, max: 16, default: 1, help: "1 is as long as the model, and each halves that."}
  coarse_cells:
    type: boolean
    default: false
    help: Stages of shrinking cells, as in Williamson's paper, in place of a shrinking smoothing length.
  parameterisation:
    type: node
    family: model
    gives: parameterisation
    default: splines
    help: "The unknowns of velocity: splines, triangles, squares or cells."
  forward: {type: node, family: forward, gives: map, default: reflection-eikonal, help: Or reflection-fans.}
  amplitudes: {type: boolean, default: false, requires: picks, help: "Also fit the picks' column `amplitude`."}
  sharp: {type: boolean, default: false, excludes: amplitudes, help: Let velocity jump at each reflector.}
params_of: [stage, refined, appraisal]
expose:
  cells: [shift, min_velocity, max_velocity, anisotropy as smoothing_ratio]
  fine: [shift, solve_for, depth_unit]

nodes:
  example: {flow: parts/reflection-example, unless: $picks}
  other-picks: example.picks
  times: {use: $forward, survey: survey, grid: start.grid, reflectors: start.reflectors}

  # Stages by smoothing share one set of fine unknowns. Stages by cells make their own.
  cells: {use: $parameterisation, unless: $coarse_cells, start: start.velocity}
  fine: {use: reflection.model, if: cells, cells: cells, start: start.velocity, reflectors: start.reflectors}

  stage:
    flow: parts/reflection-stage
    each: {stage: {count: $stages, from: $first_stage}}
    carry: {stages: stages, velocity: velocity, reflectors: reflectors}
    until: ended
    survey: survey
    data: data
    reflections: times
    fine: fine
    stages: start.stages
    known_start: supplied
    velocity: start.velocity
    reflectors: start.reflectors

  refined:
    {flow: parts/reflection-amplitudes, if: $amplitudes, survey: survey, data: stage.fitted, reflections: times,
     velocity: stage.velocity, reflectors: stage.reflectors, start: start.velocity, start_reflectors: start.reflectors}
  layered:
    {flow: parts/reflection-sharp, if: $sharp, survey: survey, data: data, velocity: stage.velocity,
     reflectors: stage.reflectors}
  found-velocity: refined.velocity or stage.velocity
  found-reflectors: refined.reflectors or stage.reflectors

outputs:
  velocity: fit.velocity
  reflectors: final-result.reflectors
  predicted: fit.predicted
