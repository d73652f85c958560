# First breaks from the recorder's files.
#
#   tomoflow run first-breaks                       an example that the flow makes itself
#   tomoflow run first-breaks --set records=shots   your file, folder or glob
flow: 1
help: First-break picks from shot records, with their quality and every gather drawn.
common: [records, geometry, band, wave, picker, picks]
include: parts/prepare-records

heading: Picking
params:
  picker: {type: node, family: pick, gives: table, default: consistent, help: "consistent, aic, sta-lta, energy-ratio."}
  slowest: {type: number, unit: m/s, above: 0, optional: true, help: "No pick is slower. By default, from the picks."}
  fastest: {type: number, unit: m/s, above: 0, optional: true, help: No pick is faster.}
  air_wave: {type: boolean, optional: true, help: Pass over an air wave under 100 Hz too.}
  calibrate_errors: {type: boolean, default: true, help: "Scale the picker's errors to the scatter of its picks."}
  picks:
    type: path
    optional: true
    requires: records
    help: Your corrected picks.csv, or other picks, in place of the picker's.
  manual_picks:
    type: path
    optional: true
    excludes: picks
    help: Picks of your own, which the picker keeps and follows. With a column `manual`, the rows where it is 1.
  reader: {type: node, family: io, gives: table, default: picks, help: The reader of `picks`.}
  sgt: {type: boolean, default: false, help: Also write the picks as picks.sgt.}
  chapter: {help: "For an including flow: give the report as the output `chapter`."}
expose:
  quality: [reject_outliers, correct_triggers]
  review: [correct_triggers]
  corrected: [time_unit, length_unit, columns, column_names, elevation_column, z_direction]
  report: [gathers, title, chapter]
defaults: {title: First breaks}

nodes:
  # The picks: the picker's, or yours. Yours are checked too, but none of them is rejected.
  manual: {use: io.picks, if: $manual_picks, path: $manual_picks, require_times: true}
  pick:
    {use: $picker, unless: $picks, records: prepared, manual: manual, slowest: $slowest, fastest: $fastest,
     air_wave: $air_wave}
  quality: {use: pick.quality, unless: $picks, picks: possible, slowest: $slowest}
  errors: {use: pick.errors, if: $calibrate_errors, unless: $picks, picks: quality, records: prepared}
  corrected: {use: $reader, if: $picks, path: $picks}
  possible: {use: check.picks, picks: corrected or pick, records: prepared}
  review: {use: pick.quality, if: $picks, picks: possible, reject_outliers: false, slowest: $slowest}
  checked: review or errors or quality

  # The results.
  write: {use: io.write-table, table: checked, name: picks}
  write-sgt: {use: io.write-picks, if: $sgt, picks: checked}
  report:
    use: report.records
    records: prepared
    picks: checked
    shots: review.shots or quality.shots
    reciprocal: review.reciprocal or quality.reciprocal
    truth: example.picks

outputs:
  picks: checked
  chapter: report.chapter
  truth: example.truth
