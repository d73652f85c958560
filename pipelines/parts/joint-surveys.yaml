flow: 1
help: Reads two sets of picks, and gives both one line, one ground and one grid.
heading: The second survey
include: parts/start

params:
  second_picks: {type: path, optional: true, requires: picks, help: "The other survey; for P and S, the S."}
  second_time_unit: {default: $time_unit, help: "The unit of its times, if the file has none; by default `time_unit`."}
  second_columns: {default: $columns, help: "Like `columns`, which is its default."}
  second_column_names: {default: $column_names, help: "Like `column_names`, which is its default."}
  second_geometry: {default: $geometry, help: "Like `geometry`, which is its default."}
  second_shot_geometry: {default: $shot_geometry, help: "Like `shot_geometry`, which is its default."}
  second_time_shift: {optional: true, help: A time to add to each of its picks.}
  second_start: {type: path, optional: true, help: Its start model (RSF).}
  second_min_velocity: {type: number, unit: m/s, above: 0, optional: true, help: Its least velocity.}
  second_max_velocity: {type: number, unit: m/s, above: 0, optional: true, help: Its greatest velocity.}
expose:
  second-read:
    [time_unit as second_time_unit, columns as second_columns, column_names as second_column_names,
     geometry as second_geometry, shot_geometry as second_shot_geometry,
     length_unit, elevation_column, z_direction, first_arrivals, geometry_columns]
  second-shifted: [time_shift as second_time_shift]
  site: [elevations, project]
  second-survey: [elevations]
  second-data: [error as second_error, relative_error as second_relative_error, check_units]

override:
  survey: {within: site, topography: ground}
  data: {survey: check-survey}
  grid: {survey: site, observations: null}

nodes:
  second-read: {use: $reader, if: $second_picks, path: $second_picks, require_times: true}
  second-given: second-read or example.second_picks
  second-filter: {use: $pick_filter, if: [$pick_filter, second-given], picks: second-given}
  second-shifted:
    {use: survey.shift-times, if: [$second_time_shift, second-given], picks: second-filter or second-given}
  second-table: second-shifted or second-filter or second-given

  merged: {use: survey.merge, picks: [used-picks, second-table]}
  ground: surface or picks.topography or second-read.topography
  site: {use: survey.geometry, picks: merged, topography: ground, model: array}
  second-survey: {use: survey.geometry, if: second-table, picks: second-table, topography: ground, within: site}
  check-survey: {use: check.survey, survey: survey}
  second-check-survey: {use: check.survey, if: second-table, survey: second-survey, setting_prefix: second_}
  second-data: {use: survey.observations, if: second-table, survey: second-check-survey, setting_prefix: second_}

  known: supplied or logged
  second-array: {use: io.grid, if: $second_start, path: $second_start}
  second-placed:
    {use: model.supplied, if: $second_start, array: second-array, placement: second-array.placement,
     survey: second-survey}
  second-supplied: {use: model.resample, if: $second_start, velocity: second-placed, grid: model-grid}
  second-estimated:
    {use: model.start, if: second-table, unless: $second_start, survey: second-survey, observations: second-data,
     grid: model-grid}
  second-start: second-supplied or second-estimated
