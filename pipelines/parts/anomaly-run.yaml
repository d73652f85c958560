# One run of the flow `anomaly`.
#
# With the polish it makes up to six attempts, each an annealing on the coarse grid and then
# Gauss-Newton steps on the fine one. Once the fit is as good as can be expected, the later
# attempts anneal no more.
flow: 1
help: One search for buried bodies.
inputs:
  data: {type: observations}
  model: {type: parameterisation}
  forward: {type: map}
  plain: {type: parameterisation}
  coarse: {type: parameterisation}
  compact: {type: parameterisation}
  coarse_forward: {type: map}
  misfit: {type: norm}
  prior: {type: regulariser, optional: true}
  solver: {type: solver}
params:
  seed: {type: integer, default: 1}
  run: {type: integer, default: 1}
  evaluations: {type: integer, default: 3000}
  target: {type: number, optional: true}
  polish: {type: boolean, default: true}
  optimiser: {type: node, family: solve, gives: solution, default: gauss-newton}
nodes:
  # Compact bodies, on a background with no gradient unless the picks plainly show one.
  attempts: &attempt
    if: $polish
    repeat: 5
    carry: {best: best}
    searched: compact
    data: data
    model: plain
    forward: forward
    coarse_forward: coarse_forward
    misfit: misfit
    prior: prior
    solver: solver
    seed: $seed
    run: $run
    evaluations: $evaluations
    target: $target
    optimiser: $optimiser
    flow:
      inputs:
        best: {type: solution, optional: true}
        searched: {type: parameterisation}
        data: {type: observations}
        model: {type: parameterisation}
        forward: {type: map}
        coarse_forward: {type: map}
        misfit: {type: norm}
        prior: {type: regulariser, optional: true}
        solver: {type: solver}
      params:
        seed: {type: integer}
        run: {type: integer}
        evaluations: {type: integer}
        target: {type: number, optional: true}
        optimiser: {type: node, family: solve, gives: solution}
        margin: {type: number, default: 0}
      nodes:
        anneal:
          use: solve.vfsa
          data: data
          model: searched
          forward: coarse_forward
          misfit: misfit
          earlier: best
          seed: $seed
          run: $run
          target: $target
          evaluations: $evaluations
          attempts: 6
          reserve: 112  # A polish takes at most 1 + 5 × 19 evaluations, and six attempts pay for seven.
          final_acceptance: 0.01
          quiet: true
        annealed: {use: appraise.restart, model: model, solution: anneal}
        polish: &polish
          use: $optimiser
          data: data
          model: annealed
          forward: forward
          misfit: misfit
          regularisers: [prior]
          solver: solver
          iterations: 19
          quiet: true
        keep: {use: solve.best, earlier: best, prelude: anneal, solution: polish, margin: $margin}
      outputs: {best: keep}
  # Then the gradients are freed, and last of all the bodies. Each must gain more than noise would.
  found: {use: appraise.restart, if: $polish, model: model, solution: attempts.best}
  freed: {<<: *polish, if: $polish, model: found}
  tilted: {use: solve.best, if: $polish, earlier: attempts.best, solution: freed, margin: 12}
  last: {<<: *attempt, repeat: 1, searched: coarse, model: model, best: tilted, margin: 12}

  # Without the polish, a cooler annealing between the full bounds takes its place.
  hot: &annealing
    use: solve.vfsa
    unless: $polish
    data: data
    model: compact
    forward: coarse_forward
    misfit: misfit
    seed: $seed
    run: $run
    target: $target
    evaluations: $evaluations
    attempts: 2
    quiet: true
  annealed: {use: appraise.restart, unless: $polish, model: model, solution: hot}
  cool:
    <<: *annealing
    model: annealed
    forward: forward
    start: model
    temperature: 0.01
    final_temperature: 0.0001
    acceptance: 0.02
  both: {use: solve.best, unless: $polish, prelude: hot, solution: cool}
outputs:
  solution: last.best or both
