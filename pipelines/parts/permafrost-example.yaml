flow: 1
help: One reflection from 350 m, under 100 m of permafrost, and its tops.
nodes:
  made:
    use: moveout.synthetic
    layers:
      - {thickness: 100, velocity: 3800, reflects: false}
      - {thickness: 100, velocity: 2400, reflects: false}
      - {thickness: 150, velocity: 2000}
    traces: 160
    spacing: 10
    frequency: 80
    noise: 0.05
  picked: {use: moveout.linear, gather: made.gather}
  panels: {use: moveout.panels, gather: made.gather, tops: picked.tops}
  report:
    use: report.moveout
    chapter: true
    title: The example's gather and tops
    gather: made.gather
    velocities: picked.velocities
    semblance: picked.semblance
    tops: picked.tops
    panels: panels
outputs:
  tops: picked.tops
  truth: made.truth
  chapter: report.chapter
