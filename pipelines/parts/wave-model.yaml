flow: 1
help: Puts a model under the stations of `layout`, and gives `survey`, `medium`, `properties` and `pulse`.
heading: The model and the wavelet

params:
  model: {type: path, optional: true, help: Velocities (RSF; axis 1 is depth).}
  topography: {type: path, optional: true, help: "The ground as x, z. Without it, the stations or the model's air tell."}
  wavelet: {type: path, optional: true, help: "A table `t, amplitude`. Without it, a Ricker wavelet."}
  frequency: {excludes: wavelet}
  damping_model: {type: path, optional: true, excludes: damping, help: "α in 1/m, on the model's own grid."}
  density: {type: path, optional: true, help: Densities on that grid.}
expose:
  array: [shape, spacing, origin, transpose, sample_type, sample_order, length_unit, velocity_unit]
  supplied: [ground, on_map]
  properties: [damping]
  pulse: [frequency]

inputs:
  layout: {type: records, help: A gather for each shot.}
  other-model: {type: velocity, help: "The model if no file is named, such as an example's."}

nodes:
  array: {use: io.grid, if: $model, path: $model}
  ground: {use: io.topography, if: $topography, path: $topography}
  pairs: {use: migration.geometry, records: layout}
  survey: {use: survey.geometry, picks: pairs, topography: ground, model: array, elevations: sensors}
  supplied: {use: model.supplied, if: $model, array: array, placement: array.placement, survey: survey}
  medium: supplied or other-model
  dampings: {use: io.grid, if: $damping_model, path: $damping_model}
  densities: {use: io.grid, if: $density, path: $density}
  properties: {use: wave.properties, velocity: medium, dampings: dampings, densities: densities}
  own-pulse: {use: io.wavelet, if: $wavelet, path: $wavelet}
  pulse: {use: wave.pulse, records: layout, velocity: medium, own_pulse: own-pulse}
