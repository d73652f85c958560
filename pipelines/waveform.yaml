# Waveform tomography: fits the traces themselves, in bands from low to high.
#
#   tomoflow run waveform                                              an example that the flow makes itself
#   tomoflow run waveform --set records=shots                          picks first breaks for a start
#   tomoflow run waveform --set records=line.sgy --set picks=line.csv  starts from your picks
#   tomoflow run waveform --set records=line.sgy --set start=v.rsf     starts from your model
flow: 1
help: Velocity, and damping or impedance, by fitting the waveforms of shot records.
common: [records, start, picks, topography, wavelet, surface, sources, misfit, solve_for, bands]

include:
  - parts/prepare-records   # prepared
  - parts/waveform-start    # survey, start-model
  - parts/waveform-results  # final, the files and the report

heading: The bands and the windows
params:
  wavelet: {type: path, optional: true, help: "A table `t, amplitude`. Without it, the wavelet is estimated."}
params_of: [first, stages]
expose:
  plan: [bands, window, wavelet_length, solve_for, hold_out, anchor, sources]
refuse:
  - {if: [$wavelet, $wavelet_length], reason: "`wavelet_length` is for a wavelet that is estimated; remove one of them"}

override:
  $records: {help: "Shot records: a file, a folder or a glob. Unset for an example."}
  $band: {help: "A band-pass before picking, as in [20, 200]. For the inversion's, see `bands`."}
  example: {flow: parts/waveform-example}

nodes:
  known-wavelet: {use: io.wavelet, if: $wavelet, path: $wavelet}
  rays: {use: forward.eikonal, survey: survey, grid: start-grid}
  arrivals: {use: forward.predict, survey: survey, forward: rays, velocity: start-model, coverage: false}
  plan:
    use: waveform.plan
    records: blows
    trace_survey: survey
    start: supplied
    ray_start: extended
    arrivals: arrivals
    known_wavelet: known-wavelet
  fine-rays: {use: forward.eikonal, survey: survey, grid: plan.grid}

  # The start's fit in the lowest band decides which traces the first stage can use.
  first:
    <<: &data {records: blows, plan: plan, wavelet: known-wavelet, terrain: terrain}
    flow: parts/waveform-comparison
    shots: fitted
    stage: plan.stage
    velocity: plan.velocity
    properties: plan.properties
  begin: {use: waveform.next, waveform_plan: plan, stage: plan.stage, band: first.band, trace_fit: first.fit}

  stages:
    <<: *data
    flow: parts/waveform-stage
    repeat: 100
    until: ended
    carry: {stage: stage, velocity: velocity, properties: properties}
    start: plan.velocity
    start_properties: first.properties
    rays: fine-rays
    stage: begin
    velocity: plan.velocity
    properties: first.properties

outputs:
  velocity: stages.velocity
  predicted: predicted
  wavelet: final.wavelets
