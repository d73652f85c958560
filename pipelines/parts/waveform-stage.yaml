flow: 1
help: "One stage of `waveform`: estimate the sources, fit a band, and choose what comes next."
heading: The inversion
include: parts/optimisation

params:
  parameterisation: {type: node, family: model, gives: parameterisation, default: cells, help: Of the velocity.}
params_of: [before, after]
expose:
  cells: &bounds [min_velocity, max_velocity, regions, anisotropy as smoothing_ratio]
  start-cells: *bounds
  fit: [surface, sources, sensors, domain, accuracy, border]
defaults:
  {misfit: null, optimiser: lbfgs, iterations: 15, regulariser: total-variation, weight: 50, weight_rule: null,
   smoothing_ratio: 2}
refuse:
  - if: {value: $weight_rule, is: [weight.discrepancy, weight.stated-errors, weight.evidence, weight.fixed]}
    reason: this rule needs the errors of the data, and records state none; set `weight` instead
  - if: {value: $optimiser, is: solve.vfsa}
    reason: annealing suits tens of unknowns, and waveforms have thousands; choose `lbfgs`, `descent` or `gauss-newton`
  - if: {value: $parameterisation, is: model.bodies}
    reason: bodies are found by annealing, for which waves cost too much; choose `cells` or `splines`

inputs:
  records: {type: records}
  plan: {type: waveform-plan}
  wavelet: {type: table, optional: true}
  terrain: {type: table, optional: true}
  start: {type: velocity, help: "The first start, on the same grid."}
  start_properties: {type: table, help: Its damping and impedance.}
  rays: {type: map, help: From the model to the first arrivals.}
  stage: {type: waveform-stage, help: Carried from stage to stage.}
  velocity: {type: velocity, help: Carried.}
  properties: {type: table, help: Carried.}

override:
  $misfit: {family: misfit, gives: misfit, help: "least-squares, normalised, envelope or lag. Unset, as suits."}
  $weight: {min: null, above: 0, help: "The penalty's strength. Raise it for smoother changes."}
  $weight_rule: {help: "Searches for the weight in each stage, at a great cost. Unset, the stage's misfit sets it."}
  $iterations: {help: The most iterations in a stage.}
  data: null
  operator: null
  smooth: {strength: $weight, reference: reference, forward: null, data: null}
  second: {reference: reference, forward: null, data: null}
  rule: {unless: null, data: null}
  fixed: null
  linear: {iterations: 8}
  invert: {objective: tied, data: null, forward: null, misfit: null, weight: rule}

nodes:
  anchored: {use: waveform.anchor, waveform_plan: plan, velocity: velocity, trace_forward: rays}
  before:
    <<: &data {records: records, plan: plan, stage: stage, wavelet: wavelet, terrain: terrain}
    flow: parts/waveform-comparison
    shots: stage
    velocity: anchored
    properties: properties

  coarse: {use: waveform.coarsen, waveform_plan: plan, stage: stage, velocity: anchored}
  cells: {use: $parameterisation, start: coarse}
  medium:
    <<: &fields {use: waveform.unknowns, waveform_plan: plan, stage: stage, properties: before.properties}
    velocity: anchored
    coarse: coarse
    coarse_model: cells

  # The penalties act on the departure from the first start, which so remains where the data say nothing.
  coarse-start: {use: waveform.coarsen, waveform_plan: plan, stage: stage, velocity: start}
  start-cells: {use: $parameterisation, start: coarse-start}
  start-medium:
    {<<: *fields, velocity: start, properties: start_properties, coarse: coarse-start, coarse_model: start-cells}
  reference: {use: model.join, models: [start-medium, fit.source_model]}

  squares: {use: misfit.least-squares, unless: $misfit}
  shapes: {use: misfit.normalised, unless: $misfit}
  fit:
    use: wave.objective
    observed: before.observed
    sample_weights: before.weights
    band_pulse: before.pulse
    band: before.band
    calibration: before.calibration
    velocity: anchored
    properties: before.properties
    medium_model: medium
    gather_misfit: norm or squares
    shape_misfit: shapes
    terrain: terrain
  unknowns: fit.model
  tied: {use: waveform.arrivals, waveform_plan: plan, trace_objective: fit, stage_model: unknowns, trace_forward: rays}

  update:
    {use: waveform.update, velocity: anchored, properties: before.properties, stage_model: unknowns,
     stage_solution: invert}
  after:
    {<<: *data, flow: parts/waveform-comparison, shots: fitted, velocity: update.velocity,
     properties: update.properties}
  next:
    {use: waveform.next, waveform_plan: plan, stage: stage, band: after.band, trace_fit: after.fit,
     earlier_fit: before.fit, stage_solution: invert}

outputs:
  stage: next.stage
  ended: next.ended
  velocity: update.velocity
  properties: after.properties
  observed: after.observed
  weights: after.weights
  pulse: after.pulse
  band: after.band
  calibration: after.calibration
