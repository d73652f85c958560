# From the recorder's files to a velocity section.
#
#   tomoflow run records-to-model     an example that the flow makes itself
#   tomoflow run records-to-model --set records=shots --set topography=ground.txt
flow: 1
help: A velocity section from shot records, by picking their first breaks and inverting them.
common: [records, geometry, topography, band, picks, depth, cell_size, weight, appraise, contours]

params:
  model: {type: choice, choices: [smooth, layers], default: smooth, help: "A tomogram, or the flow `layers`."}
  rays: {type: boolean, default: false, help: Also write the ray paths as rays.csv.}
params_of: [picking, inversion, layered]
defaults:
  title: Refraction tomography from records
  # Neighbouring picks share their errors, which cross-validation would take for structure.
  weight_rule: stated-errors

nodes:
  picking: {flow: first-breaks, title: First breaks, chapter: true, need_positions: true}
  inversion:
    flow: refraction
    unless: &in-layers {value: $model, is: layers}
    sgt: false
    <<: &picked
      picked: picking.picks
      true_model: picking.truth
      chapters: picking.chapter
      # The picks arrive with their positions, so the inversion neither reads nor writes them.
      picks: null
      geometry: null
      geometry_columns: null
      shot_geometry: null
      first_arrivals: null
  layered: {<<: *picked, flow: layers, if: *in-layers, weight_rule: evidence, parameterisation: null}
  velocity: layered.velocity or inversion.velocity
  write-rays: {use: io.write-rays, if: $rays, rays: layered.rays or inversion.rays, velocity: velocity}

outputs:
  velocity: velocity
  predicted: layered.predicted or inversion.predicted
  picks: picking.picks
