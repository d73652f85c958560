# D. Velis, traveltime inversion for anomaly structures: model 1, with the search ranges of table 1.
# The paper gives no positions. The example's two wells and surface receivers reproduce its noise levels.
flow: 1
help: "Velis's model 1: a fast, tilted block with a sharp edge."
extends: anomaly

defaults:
  title: Velis, model 1
  true_bodies: [{amplitude: 500, x: 40, depth: 40, rx: 15, rz: 25, shape: 4, angle: 60}]
  background: [1000, 3000]
  gradient: 0
  gradient_x: 0
  bounds:
    amplitude: [0, 1000]
    x: [10, 90]
    depth: [10, 90]
    rx: [1, 50]
    rz: [1, 50]
    shape: [1, 10]
    edge: [0, 1]
    angle: [0, 90]
