flow: 1
help: Gives the records their positions, selects traces, stacks repeated blows and filters them, and gives them as `prepared`.
heading: Positions, selection, stacking and filtering
include: parts/records

params:
  geometry: {type: path, optional: true, help: "A table of positions by shot and channel, in place of the headers'."}
  shot_geometry: {type: path, optional: true, help: "The shots' positions; `geometry` then lists the receivers."}
  geometry_join: {requires: shot_geometry}
  geometry_header: {requires: geometry}
  geometry_columns: {requires: geometry}
  geometry_unit: {requires: geometry}
  select: {help: "The traces to keep, as in [{header: shot, except: [4]}]."}
  remove_crosstalk: {type: boolean, default: false, help: Subtract the pulse that the trigger leaves on every trace.}
  band: {help: "A band-pass before picking, as in [20, 200]."}
  band_phase: {default: minimum, help: "`minimum` puts nothing ahead of an onset."}
expose:
  locate:
    [header as geometry_header, columns as geometry_columns, length_unit as geometry_unit, join as geometry_join,
     need_positions]
  select: [where as select]
  component: [component, order as component_order, wave]
  blows: [blows, wave]
  filter: [band, phase as band_phase]

nodes:
  table: {use: io.table, if: $geometry, path: $geometry}
  shot-table: {use: io.table, if: $shot_geometry, path: $shot_geometry}
  locate: {use: trace.geometry, records: shots, geometry: table, shots: shot-table}
  select: {use: trace.select, if: $select, records: locate}
  crosstalk: {use: trace.remove-crosstalk, if: $remove_crosstalk, records: select or locate}
  component: {use: pick.component, records: crosstalk or select or locate}
  blows: {use: pick.blows, records: component}
  filter: {use: trace.band-pass, if: $band, records: blows}
  prepared: filter or blows
