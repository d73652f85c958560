# Reflection tomography in vertical time, smoothed along the beds (Clapp and Biondi).
#
#   tomoflow run tau-steering                                      an example that the flow makes itself
#   tomoflow run tau-steering --set picks=p.csv --set start=v.rsf  your picks: Tau-Steering
#     ... --set domain=depth                                       Depth-Steering
#     ... --set domain=depth --set regulariser=laplacian           Depth-Standard
flow: 1
help: Velocity and reflectors from reflection picks, by tomography in vertical time with steering filters.
common: [picks, start, domain, regulariser, iterations, error, cell_size, weight, appraise]

include:
  - parts/picks        # survey, data
  - parts/tau-results  # velocity, reflectors, fit, appraisal, the files and the report

heading: The grid and the start model
params:
  start: {type: path, optional: true, help: "A start model (RSF), in depth. Without it, one comes from the moveout."}
  domain: {help: "The vertical axis of the unknowns. Results are in depth either way."}
  iterations:
    type: integer
    min: 0
    max: 100
    default: 4
    help: Each migrates the reflectors, renews the dips and updates the model.
    heading: The inversion
params_of: [rounds, appraisal]
expose:
  domain: [axis as domain]
  gridded: [cell_size, depth]
  array: [velocity_unit]

override:
  $picks: {help: "Picks, with each one's reflector in `phase`. Without them, an example is inverted."}
  data: {reflections: true}

inputs:
  picked: {type: table, optional: true, help: "Picks from an including flow, in place of a file."}
  start_model: {type: velocity, optional: true, help: "A start model from an including flow, in place of a file."}

nodes:
  example: {flow: parts/tau-example, unless: [$picks, picked]}
  other-picks: picked or example.picks

  # The start model, on a grid that suits the reflectors, and then in the domain.
  array: {use: io.grid, if: $start, path: $start}
  supplied: {use: model.supplied, if: $start, array: array, placement: array.placement, survey: survey}
  estimated: {use: reflection.start, if: $picks, unless: [$start, start_model], line: survey, times: data}
  initial: supplied or start_model or estimated or example.start
  zero-offset: {use: reflectors.zero-offset, line: survey, times: data, velocity: initial}
  gridded: {use: tau.grid, survey: survey, start: initial, zero_offset: zero-offset}
  domain: {use: tau.domain, start: gridded}
  first: {use: tau.from-depth, velocity: gridded, domain: domain}
  first-in-depth: {use: tau.to-depth, velocity: first, domain: domain}

  rounds:
    flow: parts/tau-round
    repeat: $iterations
    carry: {current: current, zero_offset: zero_offset, weights: weights, state: state}
    survey: survey
    data: data
    grid: gridded.grid
    domain: domain
    current: first
    zero_offset: zero-offset

outputs:
  velocity: fit.velocity
  reflectors: reflectors.reflectors
  predicted: fit.predicted
  start: first-in-depth
  # The last iteration's inversion, for an including flow's appraisal.
  unknowns: rounds.unknowns
  operator: rounds.operator
  penalties: rounds.penalties
  misfit: rounds.misfit
  solver: rounds.solver
  step_rule: rounds.step_rule
  solution: rounds.solution
