# The values with which `tomoflow plugin check` fills the ports of a node's example.
#
# A port gets the output of its own name and type; failing that, a required port gets the first
# output of its type. To serve a new type, add a line `name: node` or `name: node.port` at the end.
flow: 1
help: A small refraction line and every part of its inversion, for testing nodes.
params:
  array: {type: path, optional: true, help: A small velocity grid (RSF).}
nodes:
  layout: {use: survey.spread, receivers: 12, spacing: 4, sources: 4, lead: 0}
  planned: {use: survey.geometry, picks: layout}
  grid: {use: model.grid, survey: planned, cell_size: 1, depth: 20}
  truth:
    use: model.layers
    survey: planned
    grid: grid
    layers: [{velocity: 600, gradient: 50}]
  modelling: {use: forward.eikonal, survey: planned, grid: grid}
  times: {use: forward.predict, survey: planned, forward: modelling, velocity: truth}
  picks: {use: survey.noise, predicted: times, error: 0.0005}
  survey: {use: survey.geometry, picks: picks}
  data: {use: survey.observations, survey: survey}
  start: {use: model.start, survey: survey, observations: data, grid: grid}
  cells: {use: model.cells, start: start}
  forward: {use: forward.eikonal, survey: survey, grid: grid}
  smooth: {use: regularise.tikhonov, model: cells}
  norm: {use: norm.least-squares}
  pick-fit: {use: objective.least-squares, data: data, forward: forward}
  rule: {use: weight.fixed, weight: 10}
  solver: {use: solve.lsqr}
  invert:
    use: solve.gauss-newton
    data: data
    model: cells
    forward: forward
    regularisers: [smooth]
    weight: rule
    solver: solver
    iterations: 2
  fit: {use: forward.predict, survey: survey, forward: forward, velocity: truth, observations: data}
  # Slower than the ground, as water is than rock, so that the times depend on the ground.
  sea: {use: water.layer, picks: picks, water_depth: 2, water_level: 2, water_velocity: 400}
  flooded-start: {use: water.model, velocity: start, sea: sea}
  flooded: {use: forward.eikonal, survey: survey, grid: flooded-start.grid}
  array: {use: io.grid, if: $array, path: $array}
  records: {use: trace.synthetic, picks: picks}
  cmp: {use: moveout.synthetic, layers: [{thickness: 500, velocity: 2000}], traces: 24, spacing: 40}
  tops: {use: moveout.linear, gather: cmp}
  reflection: {use: moveout.observations, tops: tops.tops}
  layering: {use: moveout.layers, reflection: reflection.reflection, depth: 500, layers: 3, trend: increasing}
  layered: {use: moveout.forward, reflection: reflection.reflection, layering: layering.layering}
  layer-fit: {use: solve.generalised-inverse, data: reflection, model: layering, forward: layered}
  estimates: {use: solve.truncated-errors, data: reflection, model: layering, forward: layered, solution: layer-fit}
  layers: {use: moveout.layer-table, layering: layering.layering, estimates: estimates}
  hole: {use: downhole.synthetic, layers: [{thickness: 4, vp: 900, vs: 300}], depths: 4}
  hole-times: {use: downhole.observations, downhole: hole}
  hole-model: {use: downhole.layers, downhole: hole, test_times: hole-times}
  hole-forward: {use: downhole.forward, downhole: hole, depth_intervals: hole-model.depth_intervals}
  hole-fit: {use: solve.gauss-newton, data: hole-times, model: hole-model, forward: hole-forward, solver: solver, quiet: true}
  hole-errors: {use: appraise.posterior, data: hole-times, model: hole-model, forward: hole-forward, solver: solver, solution: hole-fit}
  hole-results:
    use: downhole.results
    downhole: hole
    depth_intervals: hole-model.depth_intervals
    test_times: hole-times
    test_forward: hole-forward
    interval_unknowns: hole-errors.parameters
  branches: {use: refractor.branches, survey: survey, observations: data, crossovers: [10], top_gradient: false}
  terms: {use: refractor.time-terms, branches: branches}
  term-fit: {use: solve.gauss-newton, data: data, model: terms, forward: terms.forward, priors: terms.prior, solver: solver, quiet: true}
  term-errors: {use: appraise.posterior, data: data, model: terms, forward: terms.forward, priors: terms.prior, solver: solver, solution: term-fit}
  term-results: {use: refractor.time-term-results, branches: branches, terms: terms.terms, solved_terms: term-fit, term_errors: term-errors}
  strata: {use: layers.start, survey: survey, observations: data}
  strata-model: {use: layers.model, layered: strata}
  strata-times: {use: layers.times, survey: survey, layered: strata}
  strata-smooth: {use: regularise.tikhonov, model: strata-model}
  strata-fit:
    <<: &strata {data: data, model: strata-model, forward: strata-times, regularisers: strata-smooth,
                 priors: strata-model.prior, solver: solver}
    use: solve.gauss-newton
    quiet: true
  strata-errors: {<<: *strata, use: appraise.posterior, solution: strata-fit}
  strata-trial:
    {use: layers.trial, survey: survey, observations: data, layered: strata, layer_model: strata-model,
     layer_solution: strata-fit, posterior: strata-errors, posterior_facts: strata-errors.facts,
     posterior_unknowns: strata-errors.parameters}
  strata-kept: {use: layers.choose, layer_trials: strata-trial, survey: survey, observations: data}
  strata-tables: {use: layers.tables, layer_trial: strata-kept, survey: survey}
  statics: {use: refractor.statics, branches: branches, terms: terms.terms, solved_terms: term-fit}
  spikes: {use: reflectivity.synthetic, traces: 4, samples: 100}
  wavelet: {use: wavelet.ricker, section: spikes, frequency: 30}
  amplitudes: {use: reflectivity.observations, section: spikes}
  samples: {use: model.reflectivity, section: spikes, wavelet: wavelet}
  convolution: {use: forward.convolution, section: spikes, wavelet: wavelet}
  inverted:
    use: solve.gauss-newton
    data: amplitudes
    model: samples
    forward: convolution
    solver: solver
    iterations: 1
  deconvolved:
    use: reflectivity.result
    section: spikes
    wavelet: wavelet
    samples: samples
    convolution: convolution
    inverted: inverted
  cumulants: {use: wavelet.cumulants, section: spikes}
  matched: {use: solve.gauss-newton, data: cumulants, model: cumulants.terms, forward: cumulants.moments, solver: solver, quiet: true}
  slopes: {use: dips.plane-wave, section: spikes, repeatable: true}
  stack: {use: impedance.synthetic, traces: 4, samples: 100, interval: 0.004}
  volume: {use: impedance.window, lines: stack}
  logs: {use: impedance.logs, wells: stack.wells, volume: volume}
  tie: {use: wavelet.well, logs: logs, wavelet: wavelet}
  background: {use: impedance.background, volume: volume, wavelet: wavelet, ties: tie.ties}
  problem: {use: impedance.problem, section: spikes, wavelet: wavelet, background: background, slopes: slopes}
  impedance-fit:
    use: solve.gauss-newton
    data: problem.data
    model: problem.model
    forward: problem.forward
    solver: solver
    linear_tolerance: 0.3
    iterations: 1
    repeatable: true
  impedance: {use: impedance.result, problem: problem, impedance_fit: impedance-fit}
  inverter:
    use: impedance.inverter
    problem: problem
    impedance_fit: impedance-fit
    dips_node: slopes.again
    optimiser_node: impedance-fit.again
  ray-kind: {use: impedance.kind, kind: ray, ray_parameter: 0.0002}
  bodies: {use: model.bodies, survey: survey, observations: data, grid: grid}
  annealed: {use: solve.vfsa, data: data, model: bodies, forward: forward, evaluations: 5}
  ensemble:
    use: anomaly.ensemble
    solutions: annealed
    bodies: bodies
    forward: forward
    observations: data
    survey: survey
    grid: grid
  beds: {use: reflection.synthetic, picks: layout, reflectors: [{elevations: [-12, -14]}]}
  bed-survey: {use: survey.geometry, picks: beds.picks}
  bed-waves: {use: forward.reflection-eikonal, survey: bed-survey, grid: grid, reflectors: beds.reflectors}
  bed-forward: {use: reflection.fixed, reflections: bed-waves, reflectors: beds.reflectors}
  bed-times: {use: forward.predict, survey: bed-survey, forward: bed-forward, velocity: truth}
  bed-picks: {use: survey.noise, predicted: bed-times, error: 0.0001}
  bed-line: {use: survey.geometry, picks: bed-picks}
  bed-data: {use: survey.observations, survey: bed-line, reflections: true}
  zero-offset: {use: reflectors.zero-offset, line: bed-line, times: bed-data, velocity: truth}
  domain: {use: tau.domain, start: truth}
  scene: {use: reflection.synthetic, picks: layout, reflectors: [{elevations: [-12, -12]}]}
  echoing: {use: survey.geometry, picks: scene}
  echoes: {use: forward.reflection-eikonal, survey: echoing, grid: grid, reflectors: scene.reflectors}
  held: {use: reflection.fixed, reflections: echoes, reflectors: scene.reflectors}
  echo-times: {use: forward.predict, survey: echoing, forward: held, velocity: start, coverage: false}
  echo-picks: {use: survey.noise, predicted: echo-times, error: 0.0002}
  line: {use: survey.geometry, picks: echo-picks}
  line-times: {use: survey.observations, survey: line, phases: [1]}
  begun: {use: reflection.start, line: line, times: line-times}
  reflections: {use: forward.reflection-eikonal, survey: survey, grid: grid, reflectors: scene.reflectors}
  joined: {use: reflection.model, cells: cells, start: start, reflectors: scene.reflectors}
  priors: {use: regularise.scales, model: joined}
  answer:
    use: solve.gauss-newton
    data: data
    model: joined
    forward: reflections
    regularisers: [priors]
    solver: solver
    iterations: 1
    quiet: true
  staged:
    use: reflection.close-stage
    stages: begun.stages
    data: data
    joined: joined
    reflections: reflections
    answer: answer
    velocity: start
    reflectors: scene.reflectors
    stage: 1
  sizes: {use: reflection.amplitudes, line: line, line_reflections: echoes, velocity: start, reflectors: scene.reflectors, amplitude_column: t}
  with-contrasts: {use: model.join, models: [joined, sizes.contrasts]}
  size-fit: {use: objective.least-squares, data: sizes.data, forward: sizes.forward}
  of-sizes: {use: objective.select, objective: size-fit, model: with-contrasts}
  sized: {use: solve.lbfgs, objective: of-sizes, model: with-contrasts, iterations: 0, quiet: true}
  contrasts:
    {use: reflection.amplitude-result, line: line, amplitude_data: sizes.data, amplitude_forward: sizes.forward,
     with_contrasts: with-contrasts, amplitude_solution: sized, velocity: start, reflectors: scene.reflectors}
  plan: {use: migration.plan, records: records, survey: survey, start: truth, domain: depth, frequency: 250, depth: 18}
  image: {use: migration.reflectivity, plan: plan, horizons: beds.reflectors}
  medium: {use: model.resample, velocity: truth, grid: plan.grid}
  tables: {use: forward.tables, velocity: medium}
  shots:
    use: migration.modelling
    records: records
    image: image
    plan: plan
    medium: medium
    tables: tables
    frequency: 250
  migrated: {use: migration.kirchhoff, records: shots, plan: plan, medium: medium, tables: tables}
  tracked: {use: migration.reflectors, gathers: migrated, imaging: migrated.imaging, guides: beds.reflectors}
  panels: {use: migration.semblance, gathers: migrated, imaging: migrated.imaging, tracked: tracked}
  moveout: {use: migration.pick, panels: panels, scanned: panels.scanned, imaging: migrated.imaging}
  residuals: {use: migration.residuals, moveout: moveout, imaging: migrated.imaging, medium: medium, tables: tables}
  picked-line: {use: survey.geometry, picks: residuals}
  picked-waves: {use: forward.reflection-eikonal, survey: picked-line, grid: grid, reflectors: beds.reflectors}
  picked-rays: {use: reflection.fixed, reflections: picked-waves, reflectors: beds.reflectors}
  picked-fit: {use: forward.predict, survey: picked-line, forward: picked-rays, velocity: truth, coverage: false}
  wave-pulse: {use: wave.pulse, records: records, velocity: truth, frequency: 40}
  wave-shots: {use: wave.records, velocity: truth, records: records, source_pulse: wave-pulse}
  wave-data: {use: wave.reflections, records: records, velocity: truth, source_pulse: wave-pulse, mute: false}
  wave-born: {use: wave.born, velocity: truth, records: records, source_pulse: wave-pulse}
  wave-image:
    {use: wave.image, velocity: truth, reflected: wave-data, scatterers: wave-data.scatterers, scattering: wave-born}
  traces: {use: waveform.traces, records: wave-shots}
  trace-survey: {use: survey.geometry, picks: traces}
  trace-rays: {use: forward.eikonal, survey: trace-survey, grid: grid}
  arrivals: {use: forward.predict, survey: trace-survey, forward: trace-rays, velocity: truth, coverage: false}
  bands:
    {use: waveform.plan, records: wave-shots, trace_survey: trace-survey, start: truth, arrivals: arrivals, bands: [40]}
  band: {use: waveform.band, records: wave-shots, waveform_plan: bands, stage: bands.stage}
  compared:
    <<: &band {observed: band, sample_weights: band.sample_weights, band_pulse: band.band_pulse, band: band.band}
    use: wave.compare
    velocity: truth
  coarse: {use: waveform.coarsen, waveform_plan: bands, stage: bands.stage, velocity: truth}
  coarse-cells: {use: model.cells, start: coarse}
  squares: {use: misfit.least-squares}
  waveforms:
    {<<: *band, use: wave.objective, velocity: truth, calibration: compared, medium_model: cells, gather_misfit: squares}
  waveform-fit: {use: solve.lbfgs, objective: waveforms, model: waveforms.model, iterations: 0, quiet: true}
  waveform-shots:
    {use: wave.predict, unfiltered: wave-shots, observed: band, band: band.band, trace_fit: compared.trace_fit,
     wavelets: compared.wavelets, velocity: truth}
  waveform-tables:
    {use: waveform.results, waveform_plan: bands, stage: bands.stage, velocity: truth, properties: compared.properties}
  vintage: {use: lapse.vintage, survey: survey, data: data, forward: forward}
  repeat-picks: {use: survey.noise, predicted: times, error: 0.0005, seed: 2}
  repeat-survey: {use: survey.geometry, picks: repeat-picks}
  repeat-data: {use: survey.observations, survey: repeat-survey}
  repeat: {use: lapse.vintage, survey: repeat-survey, data: repeat-data, forward: forward}
  paired: {use: lapse.start, base: vintage, repeats: [repeat, vintage], model: cells, solution: invert}
  changes: {use: lapse.problem, monitoring: paired}
  change-smooth: {use: regularise.tikhonov, model: changes}
  change-fit:
    {use: solve.gauss-newton, data: changes.data, model: changes, forward: changes.forward, regularisers: change-smooth,
     priors: changes.prior, solver: solver, iterations: 0, quiet: true}
  monitoring: {use: lapse.update, monitoring: paired, change_solution: change-fit, detection_threshold: 0}
  change: {use: lapse.results, monitoring: monitoring, velocity: fit.velocity}
  image-points: {use: io.image, if: $array, path: $array}
  node-image: {use: joint.image, if: $array, image_points: image-points, velocity: fit.velocity}
  together:
    {use: joint.results, velocity: fit.velocity, second_velocity: fit.velocity, predicted: fit.predicted, solution: invert}
outputs:
  picks: picks
  predicted: fit.predicted
  survey: survey
  observations: data
  grid: grid
  truth: fit.velocity
  start: start
  model: cells
  forward: forward
  regularisers: smooth
  misfit: norm
  weight: rule
  solver: solver
  solution: invert
  rays: fit.rays
  sampled: array
  records: records
  gather: cmp
  velocities: tops.velocities
  semblance: tops.semblance
  tops: tops.tops
  reflection: reflection.reflection
  layering: layering.layering
  layer_fit: layer-fit
  estimates: estimates.estimates
  resolution: estimates.resolution
  fitted: estimates.fitted
  layers: layers
  downhole: hole
  test_times: hole-times
  depth_intervals: hole-model.depth_intervals
  test_forward: hole-forward
  interval_unknowns: hole-errors.parameters
  interval_velocities: hole-results.velocities
  profile: hole-results.profile
  test_fit: hole-results.predicted
  branches: branches
  terms: terms.terms
  solved_terms: term-fit
  term_errors: term-errors
  answers: term-results
  interfaces: term-results.interfaces
  term_velocities: term-results.velocities
  term_fit: term-results.predicted
  layer_nodes: term-results.layer_nodes
  statics: statics
  section: spikes
  pulse: spikes.pulse
  wavelet: wavelet
  amplitudes: amplitudes
  samples: samples
  convolution: convolution
  inverted: inverted
  reflectivity: deconvolved.reflectivity
  residual: deconvolved.residual
  spectra: deconvolved.spectra
  bodies: bodies
  solutions: annealed
  runs: ensemble.runs
  means: ensemble.means
  spread: ensemble.spread
  outlines: ensemble.outlines
  zero_offset: zero-offset
  domain: domain
  reflectors: scene.reflectors
  line: line
  times: line-times
  reflections: reflections
  joined: joined
  penalties: priors
  answer: answer
  stages: staged.stages
  line_reflections: echoes
  amplitude_data: sizes.data
  amplitude_forward: sizes.forward
  with_contrasts: with-contrasts
  amplitude_solution: sized
  contrasts: contrasts.contrasts
  amplitude_fit: contrasts.amplitude_fit
  plan: plan
  horizons: beds.reflectors
  image: image
  medium: medium
  tables: tables
  gathers: migrated.gathers
  stack: migrated.stack
  imaging: migrated.imaging
  tracked: tracked
  panels: panels
  scanned: panels.scanned
  moveout: moveout
  curves: moveout.curves
  residuals: residuals
  residuals_predicted: picked-fit
  sea: sea
  seabed: sea.seabed
  flooded: flooded
  source_pulse: wave-pulse
  modelled: wave-shots.modelled
  lattice: wave-shots.lattice
  reflected: wave-data.reflected
  scatterers: wave-data.scatterers
  scattering: wave-born
  scattering_image: wave-image.scattering_image
  image_fit: wave-image.image_fit
  trace_survey: trace-survey
  trace_forward: trace-rays
  arrivals: arrivals
  first_arrivals: arrivals
  unfiltered: wave-shots
  waveform_plan: bands
  stage: bands.stage
  observed: band
  sample_weights: band.sample_weights
  band_pulse: band.band_pulse
  band: band.band
  calibration: compared
  trace_fit: compared.trace_fit
  earlier_fit: compared.trace_fit
  wavelets: compared.wavelets
  properties: compared.properties
  coarse: coarse
  coarse_model: coarse-cells
  medium_model: cells
  gather_misfit: squares
  pick_objective: pick-fit
  stage_model: waveforms.model
  trace_objective: waveforms
  stage_solution: waveform-fit
  predicted_records: waveform-shots
  stage_history: waveform-tables.stage_history
  record_spectrum: waveform-tables.record_spectrum
  cumulants: cumulants
  matched: matched
  slopes: slopes
  lines: stack
  wells: stack.wells
  impedances: stack.impedances
  volume: volume
  logs: logs
  ties: tie.ties
  tie_scores: tie.tie_scores
  tie_traces: tie.tie_traces
  background: background
  backgrounds: background.backgrounds
  blind_backgrounds: background.blind_backgrounds
  problem: problem
  fitted_samples: problem.data
  impedance_fit: impedance-fit
  impedance: impedance
  unfitted: impedance.residual
  dips_node: slopes.again
  inverter: inverter
  ray_kind: ray-kind
  cmp_gathers: cmp
  rms_velocities: tops.velocities
  layered: strata
  layer_model: strata-model
  layer_solution: strata-fit
  posterior: strata-errors.fields
  posterior_facts: strata-errors.facts
  posterior_unknowns: strata-errors.parameters
  layer_trials: strata-trial
  layer_trial: strata-kept
  layer_table: strata-tables.layers
  layer_models: strata-kept.models
  base: vintage
  repeats: repeat
  monitoring: monitoring
  of_steps: change-smooth
  change_solution: change-fit
  change_fields: change.change_fields
  repeat_facts: change.repeat_facts
  differences: change.differences
  image_points: image-points
  node_image: node-image
  predicted_alone: fit.predicted
  joint_fields: together.joint_fields
