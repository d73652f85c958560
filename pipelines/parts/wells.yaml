flow: 1
help: "Reads a stacked section and its wells, and ties them. Gives `section`, `cut.volume` and `tie`."
heading: The section and its wells

params:
  section:
    type: path
    optional: true
    help: "A line or a volume: SEG-Y, SU, RSF, .npy or text. Without it, an example is used."
  wells: {type: path, optional: true, help: "A table with the columns log, time_depth and trace."}
expose:
  read: [interval, transpose, skip_columns]
  well-files: [slowness_unit]
  cut: [window, line]
  kind: [kind, angle, ray_parameter, shear_ratio, density_exponent]
  tie: [max_shift]
refuse:
  - {if: [$wells, example], reason: "`wells` needs a `section`"}
  - {if: [$angle, example], reason: &why the example is acoustic; give a `section`}
  - {if: [$ray_parameter, example], reason: *why}

inputs:
  stack: {type: records, help: "The lines: `read or example.lines`, or others."}
  guess: {type: array, optional: true, help: A wavelet with the section's spectrum.}

nodes:
  example: {use: impedance.synthetic, unless: $section}
  read: {use: io.lines, if: $section, path: $section}
  well-files: {use: io.wells, if: $wells, path: $wells}
  well-logs: well-files or example.wells
  cut: {use: impedance.window, lines: stack, wells: well-logs}
  section: cut.section
  kind: {use: impedance.kind}
  logs: {use: impedance.logs, if: well-logs, wells: well-logs, volume: cut.volume, kind: kind}
  tie: {use: wavelet.well, if: well-logs, logs: logs, wavelet: guess}
