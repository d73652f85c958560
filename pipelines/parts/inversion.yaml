# For a velocity grid, `override` the appraisal with `survey`, `velocity` and `predicted`, as parts/results does.
flow: 1
help: The optimisation, and the appraisal of its solution.
include: parts/optimisation
params_of: [appraisal]

nodes:
  appraisal:
    flow: parts/appraisal
    data: data
    model: unknowns
    forward: operator
    regularisers: penalties
    priors: priors
    misfit: norm
    solver: linear
    steps: steps
    solution: invert
