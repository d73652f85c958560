# Model 2 of the same paper, with the same search ranges.
flow: 1
help: "Velis's model 2: a fast ellipse with a smooth edge."
extends: papers/velis-1

defaults:
  title: Velis, model 2
  true_bodies: [{amplitude: 500, x: 50, depth: 40, rx: 20, rz: 10, shape: 2, edge: 0.5, angle: 20}]
