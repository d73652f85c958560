flow: 1
help: A noisy CMP gather over four level layers.
nodes:
  made:
    use: moveout.synthetic
    layers:
      - {thickness: 450, velocity: 1800}
      - {thickness: 400, velocity: 2200}
      - {thickness: 450, velocity: 2700}
      - {thickness: 600, velocity: 3300}
    noise: 0.2
outputs:
  gather: made.gather
  truth: made.truth
