flow: 1
help: Reads the recorder's files, or makes an example's, and gives them as `shots`.
heading: Reading the records

params:
  records: {type: files, optional: true, help: "A file, a folder or a glob. Leave it unset for an example."}
expose:
  read:
    [format, byte_order, delay, negate_delay, interval, gather_by, header_bytes,
     shot_times, stations, record_length, pretrigger]

nodes:
  example: {flow: parts/records-example, unless: $records}
  read: {use: io.records, if: $records, path: $records}
  shots: read or example.records
