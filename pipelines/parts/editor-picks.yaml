flow: 1
help: "What `tomoflow edit` starts from: a pick for each trace as picks.csv, and the traces as the picker sees them."
extends: first-breaks

params:
  traces: {type: boolean, default: true, help: Write traces.npy and headers.csv.}
defaults: {need_positions: true}
override:
  write: {table: assigned}
  write-sgt: null
  report: {gathers: 0}

nodes:
  assigned: {use: pick.assign, records: prepared, picks: checked}
  write-traces: {use: io.write-traces, if: $traces, records: prepared}
