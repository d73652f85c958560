# Acoustic, elastic or ray impedance from a stacked section or volume, and its wells.
#
#   tomoflow run impedance                                                an example that the flow makes itself
#   tomoflow run impedance --set section=line.sgy --set wells=wells.csv   your section
flow: 1
help: Acoustic, elastic or ray impedance from a stacked section or volume, and its wells.
common: [section, wells, window, wavelet, start, velocity, kind, angle, ray_parameter, norm]
include: [parts/impedance-start, parts/ray-stack, parts/inversion, parts/impedance-results]

params:
  norm: {type: node, family: norm, gives: norm, default: cauchy, help: "cauchy for blocky beds, gaussian for smooth."}
  multichannel: {type: boolean, default: true, help: Let neighbouring traces support each other along the dips.}
expose:
  problem: [noise, relative_noise]
defaults:
  regulariser: impedance.contrasts
  misfit: least-squares
  weight_rule: null
  solver: cgls
refuse:
  - if: {value: $optimiser, is: solve.vfsa}
    reason: annealing needs bounds and few unknowns; choose another `optimiser`

rename: {norm: misfit}
override:
  $weight_rule: {help: "Searches for a factor on the penalty. By default, the measured noise and reflectivity set it."}
  example: {unless: [$section, $gathers]}
  smooth: &penalty {norm: constraint, forward: null, data: null, repeatable: true}
  second: *penalty
  linear: {iterations: 25}  # The next reweighting changes the equations, so more would be wasted.
  invert: {weight: fixed or rule or searched, tolerance: 0.01, repeatable: true}

nodes:
  stack: read or ray-stack or example.lines
  dips: {use: dips.plane-wave, section: section, repeatable: true}

  # The data are scaled by their noise, and the unknowns by the RMS reflectivity: so are these strengths and corners.
  problem:
    use: impedance.problem
    section: section
    wavelet: scaled-wavelet
    background: background
    slopes: dips
    ties: tie.ties
  data: problem.data
  unknowns: problem.model
  operator: problem.forward
  constraint: {use: $norm, scale: 1, threshold: 0.5}
  faults: {use: norm.cauchy, if: $multichannel, scale: 1, threshold: 0.5}
  continuity:
    use: dips.continuity
    if: $multichannel
    samples: unknowns
    slopes: problem.dips
    norm: faults
    strength: 40
    repeatable: true
  damping: {use: regularise.damping, model: unknowns, strength: 0.06, repeatable: true}
  priors: [continuity, damping]
  # Another regulariser has a scale of its own, so its weight is searched for.
  searched:
    use: weight.cross-validation
    unless: [$weight, $weight_rule, {value: $regulariser, is: impedance.contrasts}]

outputs:
  impedance: result.impedance
  lines: lines
  wavelet: scaled-wavelet
