# First-arrival tomography of a surface line.
#
#   tomoflow run refraction                        an example that the flow makes itself
#   tomoflow run refraction --set picks=line.sgt   your picks
#
# `tomoflow flows parts/picks` prints a part. In a copy, `defaults` and `override` change one.
flow: 1
help: A velocity section from the first arrivals of a refraction line.
common: [picks, topography, error, relative_error, depth, cell_size, regulariser, weight, appraise, contours]

include:
  - parts/picks        # survey, data
  - parts/start        # start-model, model-grid
  - parts/inversion    # smooth, norm, rule, linear, invert, appraisal
  - parts/constraints  # a reference model, weights and dips for the penalties
  - parts/delays       # delayed: a delay at each station, if asked for
  - parts/results      # velocity, fit, the checks, the files and the report
  - parts/seabed       # forward-grid, arrivals: water over the ground, if asked for
  - parts/anisotropy   # anisotropic: Thomsen's parameters, if asked for

heading: The unknowns and the operator
params:
  parameterisation: {type: node, family: model, gives: parameterisation, default: cells, help: The unknowns.}
  forward: {type: node, family: forward, gives: map, default: eikonal, help: The forward operator.}
  follow_roughness: {type: boolean, default: true, help: Let rough ground lower the cell size and smoothing ratio.}
  anisotropy: {renamed_to: smoothing_ratio}
  regions: {help: "Parts of the model with bounds or a velocity of their own, and no smoothing across their edges."}
expose:
  cells: [min_velocity, max_velocity, regions, anisotropy as smoothing_ratio]
  grid: [regions]
defaults:
  smoothing_ratio: 3
  title: Refraction tomography
override:
  grid: {roughness: roughness}
  norm: {survey: survey}

inputs:
  picked: {type: table, optional: true, help: "Picks from an including flow, in place of a file."}
  true_model: {optional: true, help: "The model that `picked` comes from, for the report."}

nodes:
  example: {flow: parts/refraction-example, unless: [$picks, picked]}
  other-picks: picked or example.picks
  truth: true_model or example.truth

  # What is inverted for, and how it gives times.
  roughness: {use: model.roughness, if: $follow_roughness, survey: survey, observations: data}
  cells: {use: $parameterisation, start: start-model, survey: survey, roughness: roughness, stiffening: 0.25}
  times: {use: $forward, survey: survey, grid: forward-grid, symmetry: $symmetry}
  unknowns: delayed.model or anisotropic or cells
  operator: delayed.forward or arrivals
  priors: [delayed.prior, thomsen-prior]

outputs:
  velocity: fit.velocity
  predicted: fit.predicted
  rays: fit.rays
