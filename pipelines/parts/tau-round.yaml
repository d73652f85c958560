flow: 1
help: "One iteration of `tau-steering`: migrate the reflectors, renew the dips, and update the model."
heading: The inversion
include: parts/optimisation

params:
  steps: {type: integer, min: 1, default: 1, help: "The optimiser's steps in each iteration; about 10 for L-BFGS."}
  smooth: {help: "What to keep smooth: the model, or only its change in each iteration."}
  elongation: {default: 10, help: How many times farther steering filters smooth along the beds than across them.}
  final_elongation: {default: 60, help: "The same, once the picks are fitted at the first weight."}
  parameterisation: {type: node, family: model, gives: parameterisation, default: cells, help: The unknowns.}
expose:
  smooth: [form, of as smooth, elongation, damping as pull]
  bolder: [form, of as smooth, elongation as final_elongation, damping as pull]
  cells: [min_velocity, max_velocity]
defaults: {regulariser: steering, weight_rule: null}
refuse:
  - if: {value: $optimiser, is: [solve.vfsa, solve.generalised-inverse]}
    reason: this optimiser suits tens of unknowns, and starts anew in each iteration; choose another

inputs:
  survey: {type: survey}
  grid: {type: grid}
  domain: {type: domain}
  current: {type: velocity, help: "The model so far, in the domain."}
  zero_offset: {type: table}
  weights: {type: table, optional: true, help: Those of the earlier rounds.}
  state: {type: memory, optional: true, help: "What the optimiser learnt in them, if it keeps anything."}

rename: {invert: step}
override:
  $regulariser:
    aliases: {laplacian: inverse-laplacian}
    help: "steering, or laplacian to smooth alike in all directions."
  $weight_rule: {help: "Searches for the weight in each iteration. Unset, the weight falls until the noise is met."}
  smooth: &beds {dips: dips, grid: grid}
  second: *beds
  norm: {survey: survey}
  penalties: [weighed or smooth, second]
  fixed: null
  rule: {unless: null}
  step:
    unless: $weight_rule
    weight: weighed.rule
    state: state
    iterations: $steps
    linear_tolerance: 0.001
    quiet: true

nodes:
  # The reflectors in the model so far, and their dips.
  in-depth: {use: tau.to-depth, velocity: current, domain: domain}
  moveout: {use: forward.migrated, survey: survey, grid: grid, zero_offset: zero_offset}
  corrected:
    use: reflectors.zero-offset
    line: survey
    times: data
    velocity: in-depth
    earlier: zero_offset
    moveout: moveout
  reflectors: {use: reflectors.migrate, zero_offset: corrected, velocity: in-depth, domain: domain}
  dips: {use: dips.reflectors, reflectors: reflectors.in_domain}

  cells: {use: $parameterisation, start: current}
  times: {use: forward.migrated, survey: survey, grid: grid, zero_offset: corrected, domain: domain}
  unknowns: cells
  operator: times

  # The flow's own weight rule, for `step`. It also chooses between `smooth` and these longer filters.
  bolder: {<<: *beds, use: $regulariser, unless: $weight_rule, model: cells, forward: times, data: data}
  weighed:
    use: tau.weigh
    unless: $weight_rule
    penalties: [smooth, bolder]
    survey: survey
    data: data
    model: cells
    forward: times
    earlier: weights
    weight: $weight
    apply: false

  # Any other rule takes as many steps as its search needs.
  search:
    use: $optimiser
    if: $weight_rule
    data: data
    model: cells
    forward: times
    regularisers: penalties
    priors: priors
    misfit: norm
    weight: rule
    solver: linear
    steps: steps
    linear_tolerance: 0.001
    quiet: true

  velocity: {use: model.velocity, solution: step or search, model: cells, grid: grid, survey: survey}
  cells-in-depth: {use: tau.model-in-depth, model: cells, domain: domain}
  times-in-depth: {use: forward.migrated, survey: survey, grid: grid, zero_offset: corrected}

outputs:
  current: velocity
  zero_offset: corrected
  weights: weighed.rounds
  solution: step or search
  state: step.state
  # For the appraisal.
  unknowns: cells-in-depth
  operator: times-in-depth
  penalties: penalties
  misfit: norm
  solver: linear
  step_rule: steps
