flow: 1
help: One inversion of the differences for the changes of all repeats.
heading: The repeats and their change
include: parts/optimisation

expose:
  problem: [focus]
  across: [continuity]
  update: [detection_threshold]

inputs:
  monitoring: {type: monitoring, help: Carried from pass to pass.}

override:
  smooth: &of-change {forward: null, data: null}
  second: *of-change
  penalties: [smooth, second, across]
  norm: {survey: problem.survey}
  # The errors are measured from the residuals, so chi² has nothing to warn of.
  invert: {weight: fixed or search, quiet: true}

nodes:
  problem: {use: lapse.problem, monitoring: monitoring}
  data: problem.data
  unknowns: problem.model
  operator: problem.forward
  priors: [problem.prior]
  smooth-steps: {use: $regulariser, skip_if: problem.is_single, model: problem.steps}
  across: {use: lapse.across, skip_if: problem.is_single, monitoring: monitoring, of_steps: smooth-steps}
  search:
    {use: lapse.first-weight, if: rule, weight: rule, data: data, model: unknowns, forward: operator,
     regularisers: penalties}
  update: {use: lapse.update, monitoring: monitoring, change_solution: invert}

outputs:
  monitoring: update.monitoring
  is_unchanged: update.is_unchanged
  data: problem.data
  model: problem.model
  forward: problem.forward
  penalties: penalties
  prior: problem.prior
  misfit: norm
  solution: invert
