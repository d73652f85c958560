# What a seismograph would record on the hillside of the refraction example.
flow: 1
help: Synthetic shot records, their true first arrivals, and the model that they come from.
nodes:
  line: {flow: parts/refraction-example}
  # The onsets scatter about the smooth times, as they do in real ground.
  shots: {use: trace.synthetic, picks: line.picks, delay: -0.01, dead: 0.01, clipped: 0.02, reversed: 0.01}
outputs:
  records: shots.records
  picks: shots.picks
  truth: line.truth
