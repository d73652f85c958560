# By default, the first model of Velis's paper: a fast, tilted block between two boreholes.
flow: 1
help: Synthetic picks through known bodies, for any layout.
heading: The example
params:
  true_bodies:
    default: [{amplitude: 500, x: 40, depth: 40, rx: 15, rz: 25, shape: 4, angle: 60}]
    help: "The example's bodies, as in [{amplitude: -400, x: 60, depth: 30, rx: 15, rz: 8}]."
  true_background: {type: number, unit: m/s, above: 0, default: 2000, help: "The example's background."}
  true_gradient: {type: number, unit: 1/s, optional: true, help: Its rise with depth.}
  layout: {type: path, optional: true, help: "A table of sx, sz, rx, rz for the example, in place of the holes."}
  holes: {type: number, unit: m, list: true, default: [0, 100], help: "The x of each of the example's boreholes."}
  sensors: {type: integer, min: 1, default: 5, help: The number of sensors in each hole.}
  top: {type: number, unit: m, min: 0, default: 10, help: The depth of the first.}
  spacing: {type: number, unit: m, above: 0, default: 20, help: From one to the next.}
  surface_receivers:
    type: number
    unit: m
    list: true
    default: [10, 30, 50, 70, 90]
    help: "The x of each receiver on the ground; [] for none."
  surface_sources: {type: number, unit: m, list: true, optional: true, help: The x of each shot on the ground.}
  noise:
    type: number
    min: 0
    max: 1
    default: 0.005774
    help: "The noise's standard deviation over the longest time. The default is uniform noise of ± 1 %."
  noise_distribution: {type: choice, choices: [uniform, gaussian], default: uniform, help: The noise's distribution.}
  noise_seed: {type: integer, min: 0, default: 3, help: The same seed gives the same noise.}
expose:
  truth: [bodies as true_bodies]
nodes:
  read: {use: io.picks, if: $layout, path: $layout}
  planned:
    use: survey.boreholes
    unless: $layout
    holes: $holes
    top: $top
    spacing: $spacing
    sensors: $sensors
    surface_receivers: $surface_receivers
    surface_sources: $surface_sources
  survey: {use: survey.geometry, picks: read or planned}
  # Far finer than the inversion's grid, so that the two share no error.
  grid: {use: model.grid, survey: survey, refinement: 7}
  truth:
    use: anomaly.synthetic
    survey: survey
    grid: grid
    background: $true_background
    gradient: $true_gradient
  forward: {use: forward.eikonal, survey: survey, grid: grid, order: 2, times: field}
  times: {use: forward.predict, survey: survey, forward: forward, velocity: truth, coverage: false}
  noisy: {use: survey.noise, predicted: times, peak_error: $noise, distribution: $noise_distribution, seed: $noise_seed}
outputs:
  picks: noisy
  truth: truth
  parameters: truth.parameters
