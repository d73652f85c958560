# Figure 5 of the same paper: four iterations, with a slow layer in the anticline.
#
#   tomoflow run papers/clapp-2                                                 Tau-Steering
#   tomoflow run papers/clapp-2 --set domain=depth --set regulariser=laplacian  Depth-Standard
flow: 1
help: "Clapp and Biondi's second test: steering filters find a slow layer that a Laplacian smears."
extends: papers/clapp-1

defaults: {title: "Clapp and Biondi, a slow layer", iterations: 4}

set:
  example.truth.velocities: [1700, 1950, 2400, 2150, 2900, 3200, 3500, 3600]
