flow: 1
help: Reads picks and the ground, and gives `survey` and `data`.
heading: Reading the picks

params:
  picks: {type: path, optional: true, help: "First-arrival picks. Without them, an example is inverted."}
  topography: {type: path, optional: true, help: "The ground as x, z. Without it, the sensors trace the ground."}
  reader: {type: node, family: io, gives: table, default: picks, help: The reader of `picks`.}
  pick_filter: {type: node, family: survey, gives: table, optional: true, help: A node that edits the picks.}
  time_shift: {optional: true, help: "A time to add to every pick, to mend a recorder's delay."}
expose:
  picks:
    [time_unit, length_unit, columns, column_names, elevation_column, z_direction, first_arrivals,
     geometry, shot_geometry, geometry_columns]
  shifted: [time_shift]
  survey: [elevations, project]
  data: [error, relative_error, check_units]

inputs:
  other-picks: {type: table, help: "The picks if no file is named, such as an example's."}

nodes:
  picks: {use: $reader, if: $picks, path: $picks, require_times: true}
  filter: {use: $pick_filter, if: $pick_filter, picks: picks or other-picks}
  shifted: {use: survey.shift-times, if: $time_shift, picks: filter or picks or other-picks}
  used-picks: shifted or filter or picks or other-picks
  surface: {use: io.topography, if: $topography, path: $topography, length_unit: $length_unit}
  survey: {use: survey.geometry, picks: used-picks, topography: surface or picks.topography}
  data: {use: survey.observations, survey: survey}
