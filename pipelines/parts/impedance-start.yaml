flow: 1
help: "Gives `scaled-wavelet` and `background`, from the wells, the user's files or a velocity model."
heading: The wavelet's size and the background
include: [parts/wells, parts/wavelet]

params:
  start:
    type: path
    optional: true
    help: A background impedance in kg/m²/s, trace by sample over the whole section. By default, from the wells.
  velocity:
    type: path
    optional: true
    excludes: start
    help: A velocity model in depth, such as velocity.rsf, to make the background from. Wells correct it.
expose:
  from-velocity: [datum, spacing, first_x]
  carried: [cutoff]
  assumed: [rms_reflectivity]
  rescaled: [rms_reflectivity]
refuse:
  - {if: [{value: $phase, is: minimum}, well-logs], reason: the wells give the phase; remove `phase`}
  - {if: [$rms_reflectivity, well-logs], reason: the wells give the wavelet's size; remove `rms_reflectivity`}
  - {unless: [well-logs, $start, $velocity], reason: "the section lacks low frequencies; give `wells`, `start` or `velocity`"}
  - {if: [$velocity, $angle], unless: well-logs, reason: &why a velocity model gives only acoustic impedance; add `wells`}
  - {if: [$velocity, $ray_parameter], unless: well-logs, reason: *why}

rename: {wavelet: untied}
override:
  $wavelet: {help: "A table of time and amplitude. By default, the wavelet comes from the wells."}
  tie: {supplied: supplied or ricker}

nodes:
  guess: estimated
  rescaled: {use: wavelet.scale, if: [$wavelet, $rms_reflectivity], unless: well-logs, section: section, wavelet: untied}
  assumed: {use: wavelet.scale, unless: [$wavelet, well-logs], section: section, wavelet: untied}
  scaled-wavelet: tie or rescaled or assumed or untied

  # The start has the section's samples, so its own interval does not matter.
  start-file: {use: io.lines, if: $start, path: $start, interval: 1}
  start-trend: {use: impedance.supplied, if: $start, volume: cut.volume, impedances: start-file}
  given: {use: impedance.background, if: $start, volume: cut.volume, wavelet: scaled-wavelet, trend: start-trend}
  model-file: {use: io.grid, if: $velocity, path: $velocity}
  from-velocity:
    {use: impedance.from-velocity, if: $velocity, volume: cut.volume, velocity_grid: model-file, placement: model-file.placement}
  carried:
    {use: impedance.background, unless: $start, volume: cut.volume, wavelet: scaled-wavelet, ties: tie.ties, trend: from-velocity}
  background: given or carried
