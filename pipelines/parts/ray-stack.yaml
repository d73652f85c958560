flow: 1
help: "Gives `ray-stack`: CMP gathers sorted to one ray parameter. It is written as ray-stack.sgy."
heading: From gathers to a ray parameter

params:
  gathers:
    type: files
    optional: true
    excludes: section
    requires: [velocities, ray_parameter]
    help: CMP gathers to sort to `ray_parameter`, in place of `section`.
  velocities: {type: path, optional: true, requires: gathers, help: "Their RMS velocities, as a table of t0, velocity."}
expose:
  ray-stack: [moveout, width as ray_width]

nodes:
  cmp: {use: io.records, if: $gathers, path: $gathers, gather_by: cdp}
  rms: {use: io.table, if: $gathers, path: $velocities}
  ray-stack: {use: impedance.ray-stack, if: $gathers, cmp_gathers: cmp, rms_velocities: rms, ray_kind: kind, window: $window}
  write-ray-stack: {use: io.write-lines, if: $gathers, lines: ray-stack, name: ray-stack}
