# R. Clapp and B. Biondi, Preconditioning tau tomography with geologic constraints, figure 3: one iteration
# on an anticline with six reflectors, from the lateral mean. The paper prints no depths or velocities: those are ours.
#
#   tomoflow run papers/clapp-1                                                 Tau-Steering
#   tomoflow run papers/clapp-1 --set domain=depth                              Depth-Steering
#   tomoflow run papers/clapp-1 --set domain=depth --set regulariser=laplacian  Depth-Standard
flow: 1
help: "Clapp and Biondi's first test: one iteration in vertical time flattens the basement under an anticline."
extends: tau-steering

defaults: {title: "Clapp and Biondi, an anticline", iterations: 1, cell_size: 50}

set:
  example.layout.receivers: 51
  example.layout.spacing: 200
  example.layout.sources: 26
  example.beds.reflectors:
    - {elevations: [-500, -500]}
    - {elevations: [-1100, -1095, -1050, -915, -820, -915, -1050, -1095, -1100]}
    - {elevations: [-1550, -1545, -1485, -1310, -1190, -1310, -1485, -1545, -1550]}
    - {elevations: [-2000, -1990, -1925, -1720, -1580, -1720, -1925, -1990, -2000]}
    - {elevations: [-2450, -2440, -2365, -2145, -1990, -2145, -2365, -2440, -2450]}
    - {elevations: [-3100, -3100]}
  example.grid.cell_size: 35
  example.grid.depth: 3500
  # At the ground, at each reflector, and at the grid's floor.
  example.truth.velocities: [1700, 1950, 2300, 2600, 2900, 3200, 3500, 3600]
  # Offsets reach 4 km at the basement.
  example.truth.mute: 1.3
