flow: 1
help: Inverts for one count of layers, and adds the result to those of the rounds before.
heading: The layers
include: parts/optimisation

params:
  parameterisation:
    type: node
    family: model
    gives: parameterisation
    optional: true
    help: "The unknowns inside each layer, such as cells or splines. By default, a factor at each column."
expose:
  start: [layers, cell_size, head_waves]
  model: [stiffness]
  times: [refinement]
  trial: [layers, refinement]
defaults: {weight_rule: evidence}
refuse:
  - if: {value: $regulariser, is: [regularise.steering, regularise.inverse-laplacian]}
    unless: $parameterisation
    reason: this penalty needs a section of cells; set `parameterisation=cells`, or choose `tikhonov`
  - if: {value: $regulariser, is: regularise.maximum-entropy}
    reason: entropy needs positive unknowns, which those of layers are not; choose `tikhonov`
  - if: {value: $optimiser, is: [solve.vfsa, solve.landweber]}
    reason: this optimiser is too slow to tell a layer's gradient from its depth; choose `gauss-newton`

inputs:
  survey: {type: survey, help: Where the picks lie.}
  given: {type: table, optional: true, help: Layers to start from.}
  boreholes: {type: table, optional: true, help: Known depths.}
  earlier: {optional: true, help: Carried from round to round.}

override:
  smooth: {model: model}
  second: {model: model}
  norm: {survey: survey}
  invert: {objective: ties, tolerance: 0.002, linear_tolerance: 1e-3, quiet: true}

nodes:
  start: {use: layers.start, survey: survey, observations: data, given: given, boreholes: boreholes, earlier_trials: earlier}
  inside: {use: $parameterisation, if: $parameterisation, start: start.uniform}
  model: {use: layers.model, layered: start, inside: inside}
  times: {use: layers.times, survey: survey, layered: start}
  ties: {use: layers.boreholes, if: boreholes, boreholes: boreholes, layered: start}
  unknowns: model.resumed
  operator: times
  priors: [model.prior]

  sampler: {use: solve.lsqr, iterations: 10000}
  posterior:
    use: appraise.posterior
    data: data
    model: model
    forward: times
    objective: ties
    regularisers: penalties
    priors: priors
    misfit: norm
    solution: invert
    solver: sampler
    scale: misfit
  trial:
    use: layers.trial
    survey: survey
    observations: data
    layered: start
    layer_model: model
    layer_solution: invert
    posterior: posterior.fields
    posterior_facts: posterior.facts
    posterior_unknowns: posterior.parameters
    layer_penalties: penalties
    boreholes: boreholes
    earlier_trials: earlier

outputs:
  trials: trial.layer_trials
  ended: trial.ended
