# W. Gray, Velocity estimation from a single reflector: seven layers of 100 ft, from five tops.
# The top 200 ft have the paper's 12,000 ft/s. Its text gives no other velocity and no ray parameter: those are ours.
flow: 1
help: "Gray's test: only the fast layers above a reflector are resolved."
extends: single-reflector

defaults: {depth: 213.36, layers: 7, title: "Gray, five tops of one reflection"}

override:
  example:
    flow:
      nodes:
        made:
          use: moveout.synthetic
          layers:
            - {thickness: 60.96, velocity: 3658, reflects: false}
            - {thickness: 30.48, velocity: 2400, reflects: false}
            - {thickness: 30.48, velocity: 2200, reflects: false}
            - {thickness: 30.48, velocity: 2000, reflects: false}
            - {thickness: 30.48, velocity: 1900, reflects: false}
            - {thickness: 30.48, velocity: 1800}
          traces: 240
          spacing: 5
          frequency: 100
          noise: 0.01
        picked:
          use: moveout.linear
          gather: made.gather
          ray_parameters: [1.0e-4, 1.8e-4, 2.3e-4, 2.55e-4, 2.66e-4]
      outputs: {tops: picked.tops, truth: made.truth}
  report: {chapters: null}
