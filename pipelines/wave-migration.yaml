# An image from shot records, by the adjoint of Born modelling or by its least-squares inverse.
#
#   tomoflow run wave-migration                                           an example that the flow makes itself
#   tomoflow run wave-migration --set records=line.sgy --set model=v.rsf  reverse-time migration
#     ... --set passes=10                                                 least-squares migration
#     ... --set one_way=true                                              downward continuation
flow: 1
help: Reverse-time, one-way and least-squares migration of shot records.
common: [records, model, wavelet, frequency, passes, one_way, topography, surface, sources]
include: [parts/prepare-records, parts/wave-model, parts/optimisation]

heading: The migration
params:
  passes: {help: "Iterations of least squares, each a modelling and a migration."}
expose:
  operator:
    [one_way, surface, sources, sensors, domain, frequency_solver,
     accuracy, cell, step, border, wavefield_memory, instructions]
  data: [mute]
  linear: [iterations as passes]
  image: [balance]
  report: [title]
defaults: {band_phase: zero, regulariser: null, misfit: least-squares, weight_rule: discrepancy}

override:
  $records: {requires: model, help: "Shot records: a file, a folder or a glob. Unset for an example."}
  $model: {requires: records, help: A smooth velocity model (RSF; axis 1 is depth). The image is on its grid.}
  $wavelet: {help: "A table `t, amplitude`. Without it, a zero-phase Ricker wavelet like the records."}
  $iterations: {help: "Those of the optimiser. With neither this nor `passes`, the image is the adjoint alone."}
  $band: {help: "A band-pass before migration, as in [8, 60]."}
  example: {flow: parts/wave-migration-example}
  pulse: {centred: true, own_pulse: own-pulse or example.pulse}
  # `image` is on only for the adjoint alone.
  norm: {unless: image}
  rule: {if: $regulariser, unless: [$weight, image]}
  smooth: {unless: image}
  linear: {unless: image}
  invert: {unless: [image, one-step]}

nodes:
  layout: prepared
  other-model: example.smooth
  data: {use: wave.reflections, records: layout, velocity: medium, source_pulse: pulse}
  unknowns: data.scatterers
  operator:
    {use: wave.born, velocity: medium, properties: properties, terrain: ground, records: layout, source_pulse: pulse}
  # With no penalty the problem is linear, and one step solves it.
  one-step:
    {use: solve.gauss-newton, if: $passes, unless: [$regulariser, $iterations], data: data, model: unknowns,
     forward: operator, misfit: norm, solver: linear, iterations: 1, quiet: true}
  image:
    <<: &image {use: wave.image, velocity: medium, reflected: data, scatterers: unknowns, scattering: operator}
    unless: [$passes, $iterations]
  solved: {<<: *image, unless: image, least_squares: one-step or invert}
  result: image or solved
  write: {use: io.write-array, array: result, name: image}
  report:
    use: report.image
    survey: survey
    velocity: medium
    scattering_image: result
    image_fit: result.image_fit
    truth: example.truth

outputs:
  image: result
