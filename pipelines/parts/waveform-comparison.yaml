flow: 1
help: Cuts a band from the records, and compares it with a model's waves.
heading: The waves

expose:
  band: [shots, drop_skipped]
  compare: [surface, sources, sensors, domain, accuracy, border, damping, wavelet_per_shot]
defaults: {accuracy: 0.03, border: 8}

inputs:
  records: {type: records}
  plan: {type: waveform-plan}
  stage: {type: waveform-stage}
  wavelet: {type: table, optional: true}
  terrain: {type: table, optional: true}
  velocity: {type: velocity}
  properties: {type: table}

nodes:
  band: {use: waveform.band, records: records, waveform_plan: plan, stage: stage, known_wavelet: wavelet}
  compare:
    use: wave.compare
    observed: band.observed
    sample_weights: band.sample_weights
    band_pulse: band.band_pulse
    band: band.band
    known_wavelet: wavelet
    velocity: velocity
    properties: properties
    terrain: terrain

outputs:
  observed: band.observed
  weights: band.sample_weights
  pulse: band.band_pulse
  band: band.band
  calibration: compare.calibration
  fit: compare.trace_fit
  wavelets: compare.wavelets
  properties: compare.properties
