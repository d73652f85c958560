flow: 1
help: Compares the start and the result of `waveform` with the whole band, and writes the files and the report.
heading: The results
include: parts/drawings

params:
  length_unit: {type: text, optional: true, help: The unit of the drawings.}
params_of: [final, initial]
expose:
  predicted: [surface, sources, sensors, domain, accuracy, border]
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

  drawn: stages.velocity
  write-model: {use: io.write-velocity, velocity: stages.velocity}
  write-medium: {use: io.write-table, table: tables.medium_table, name: medium}
  write-wavelet: {use: io.write-table, table: final.wavelets, name: wavelet}
  write-traces: {use: io.write-table, table: final.fit, name: traces}
  write-predicted: {use: io.write-segy, records: predicted, name: predicted}
  report:
    use: report.waveform
    velocity: stages.velocity
    start: plan.velocity
    truth: example.truth
    trace_survey: survey
    arrivals: arrivals
    unfiltered: blows
    predicted_records: predicted
    band: final.band
    trace_fit: final.fit
    earlier_fit: initial.fit
    wavelets: final.wavelets
    properties: final.properties
    stage_history: tables.stage_history
    record_spectrum: tables.record_spectrum
