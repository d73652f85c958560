# `regulariser`, `weight_rule` and `weight` are left to the change.
flow: 1
help: Inverts the base survey of `time-lapse`, and writes the files of `refraction` for it.
heading: The base model
include: parts/results

params:
  parameterisation: {type: node, family: model, gives: parameterisation, default: cells, help: The unknowns.}
  forward: {type: node, family: forward, gives: map, default: eikonal, help: The forward operator.}
  base_regulariser: {type: node, family: regularise, gives: regulariser, default: tikhonov, help: The base's penalty.}
  base_weight: {type: number, min: 0, optional: true, help: "Its weight; chosen if unset."}
  smoothing_ratio: {help: "How many times wider than thick features are. Between boreholes, 3 stands for 1.5."}
expose:
  cells: [min_velocity, max_velocity, regions, anisotropy as smoothing_ratio]
  grid: [regions]
defaults: {smoothing_ratio: 3}

override:
  $delays: {excludes: null}
  grid: {roughness: roughness}
  smooth: {use: $base_regulariser, if: null, known_start: supplied or logged}
  second: null
  penalties: [smooth]
  norm: {survey: survey}
  rule: {use: weight.stated-errors, if: null, unless: $base_weight}
  fixed: {if: $base_weight, weight: $base_weight}
  report: {chapter: true, title: The base survey, chapters: null}

nodes:
  roughness: {use: model.roughness, survey: survey, observations: data}
  cells:
    {use: $parameterisation, start: start-model, survey: survey, layout: survey, roughness: roughness, stiffening: 0.25}
  times: {use: $forward, survey: survey, grid: model-grid}
  unknowns: delayed.model or cells
  operator: delayed.forward or times
  priors: [delayed.prior]
