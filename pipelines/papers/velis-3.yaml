# Model 3 of the same paper, with the search ranges of table 2, which give each body its own quarter.
# The table prints an edge of 0.5 for the slow body, and the text calls it sharp. It is sharp here.
flow: 1
help: "Velis's model 3: a fast and a slow block."
extends: papers/velis-1

defaults:
  title: Velis, model 3
  bodies: 2
  true_bodies:
    - {amplitude: 500, x: 60, depth: 20, rx: 7.5, rz: 21, shape: 10, angle: 90}
    - {amplitude: -250, x: 20, depth: 60, rx: 7.5, rz: 21, shape: 10}
  bounds:
    - <<: &form {rx: [5, 30], rz: [5, 30], shape: [2, 12], edge: [0, 0.5], angle: [-90, 90]}
      amplitude: [0, 1000]
      x: [50, 80]
      depth: [10, 50]
    - <<: *form
      amplitude: [-1000, 1000]
      x: [10, 50]
      depth: [50, 80]
