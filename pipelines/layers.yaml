# The depth of rock or of the water table: layers with sharp interfaces under a line.
#
#   tomoflow run layers                        an example that the flow makes itself
#   tomoflow run layers --set picks=line.sgt   your picks: first arrivals, and any head waves and reflections
flow: 1
help: Layers and the depths of their interfaces, with errors, from the picks of a line.
common: [picks, topography, error, relative_error, layers, boreholes, start, cell_size]

include:
  - parts/picks           # survey, data
  - parts/layers-results  # kept, fit, the checks, the files and the report

heading: The layers
params:
  boreholes: {type: path, optional: true, help: "Known depths, as x, interface, depth, and perhaps y and err."}
  start: {type: path, optional: true, excludes: layers, help: "Layers to start from, as rayinvr's v.in."}
  phases:
    default: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
    help: The phases to fit.
    heading: Reading the picks
params_of: [rounds, started, last]
expose:
  data: [phases, codes]
  holes: [length_unit]
defaults: {title: Layers}
refuse:
  - if: {value: $regulariser, is: [regularise.damping, regularise.gaussian]}
    unless: $start
    reason: this penalty would keep the interfaces near a level start; give a `start`, or choose `tikhonov`
override:
  $picks: {help: "Picks, perhaps with `phase`: 0 for a first arrival, n for reflector n. Without them, an example."}

inputs:
  picked: {type: table, optional: true, help: "Picks from an including flow, in place of a file."}
  true_model: {optional: true, help: "The model that `picked` comes from, for the report."}

nodes:
  example: {flow: parts/layers-example, unless: [$picks, picked]}
  other-picks: picked or example.picks
  truth: true_model or example.truth
  holes: {use: io.boreholes, if: $boreholes, path: $boreholes}
  given: {use: io.rayinvr-model, if: $start, path: $start}

  # One more layer in each round, until that no longer helps. A start is the only round.
  rounds:
    <<: &round {flow: parts/layers-round, survey: survey, data: data, boreholes: holes}
    unless: $start
    repeat: 12
    carry: {earlier: trials}
    until: ended
  started: {<<: *round, if: $start, given: given}
  searched: started.trials or rounds.trials
  # With the default rule, each interface and layer then gets a weight of its own.
  last:
    <<: *round
    flow: parts/layers-last-round
    if: {value: $weight_rule, is: weight.evidence}
    unless: $weight
    earlier: searched
  trials: last.trials or searched

  firsts: {use: layers.first-arrivals, survey: survey, observations: data}
  tomogram: {flow: parts/tomogram, skip_if: firsts.too_few, survey: survey, data: firsts}

outputs:
  velocity: fit.velocity
  interfaces: tables.interfaces
  predicted: fit.predicted
  rays: fit.rays
