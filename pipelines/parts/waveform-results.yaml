flow: 1
help: Compares the start and the result of `waveform` with the whole band, and writes the files and the report.
heading: The results
include: parts/drawings

params:
  length_unit: {type: text, optional: true, help: The unit of the drawings.}
params_of: [final, initial]
expose:
  predicted: &waves [surface, sources, sensors, domain, accuracy, border]
  covered: *waves
  report: [title]

nodes:
  final:
    <<: &whole {flow: parts/waveform-comparison, records: blows, plan: plan, wavelet: known-wavelet, shots: all}
    stage: plan.stage
    terrain: terrain
    velocity: stages.velocity
    properties: stages.properties
  initial: {<<: *whole, stage: plan.stage, terrain: terrain, velocity: plan.velocity, properties: first.properties}
  predicted:
    use: wave.predict
    unfiltered: blows
    observed: final.observed
    terrain: terrain
    band: final.band
    trace_fit: final.fit
    wavelets: final.wavelets
    velocity: stages.velocity
    properties: final.properties
  tables:
    {use: waveform.results, waveform_plan: plan, stage: stages.stage, velocity: stages.velocity,
     properties: final.properties}

  covered:
    {use: wave.coverage, velocity: stages.velocity, properties: stages.properties, terrain: terrain,
     observed: stages.observed, sample_weights: stages.weights, band_pulse: stages.pulse, band: stages.band,
     calibration: stages.calibration}
  filtered: {use: waveform.band, records: predicted, waveform_plan: plan, stage: plan.stage, shots: all}

  drawn: covered
  write-model: {use: io.write-velocity, velocity: covered}
  write-medium: {use: io.write-table, table: tables.medium_table, name: medium}
  write-wavelet: {use: io.write-table, table: final.wavelets, name: wavelet}
  write-traces: {use: io.write-table, table: final.fit, name: traces}
  write-predicted: {use: io.write-segy, records: predicted, name: predicted}
  report:
    use: report.waveform
    velocity: covered
    start: plan.velocity
    truth: example.truth
    trace_survey: survey
    arrivals: arrivals
    observed: final.observed
    predicted_records: filtered
    band: final.band
    trace_fit: final.fit
    earlier_fit: initial.fit
    wavelets: final.wavelets
    properties: final.properties
    stage_history: tables.stage_history
    record_spectrum: tables.record_spectrum
