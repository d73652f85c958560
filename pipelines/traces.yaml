# Records as a NumPy array and a table of headers.
#
#   tomoflow run traces --set records=shots/
flow: 1
help: Reads the recorder's files, draws them, and writes their samples and headers.
common: [records, segy]
include: parts/records

params:
  segy: {type: boolean, default: false, help: Also write the records as traces.sgy.}
  su: {type: boolean, default: false, help: Also write them as traces.su.}
expose:
  report: [title]

nodes:
  write: {use: io.write-traces, records: shots}
  write-segy: {use: io.write-segy, if: $segy, records: shots}
  write-su: {use: io.write-segy, if: $su, records: shots, name: traces.su}
  report: {use: report.records, records: shots}
