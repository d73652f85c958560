flow: 1
help: Writes the model `drawn` for Surfer and for CAD programs, if asked.
heading: Files for Surfer and CAD

params:
  grd: {type: boolean, default: false, help: "Also write the model as a Surfer grid, velocity.grd."}
  contours:
    type: text
    list: true
    optional: true
    help: Velocities for contours.csv and contours.dxf, as in [800, 1500], or `auto`. For Surfer, see `grd`.
  contour_uncovered: {requires: contours}
expose:
  write-contours: [contour_uncovered, drawing_unit]
  write-grd: [drawing_unit]
refuse:
  - {if: $drawing_unit, unless: [$grd, $contours], reason: "`drawing_unit` is for `grd` and `contours`; set one"}

inputs:
  drawn: {type: velocity, help: The model.}

nodes:
  write-grd: {use: io.write-surfer, if: $grd, velocity: drawn, length_unit: $length_unit}
  write-contours:
    {use: io.write-contours, if: $contours, velocity: drawn, contours: $contours, length_unit: $length_unit}
