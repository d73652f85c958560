# One run of the flow `anomaly`.
#
# With the polish, it makes up to six attempts, each an annealing on the coarse grid and then
# Gauss-Newton steps on the fine one. Five anneal compact bodies, and the last bodies of any size.
# Once an attempt reaches the target, the later ones anneal no more.
flow: 1
help: One search for buried bodies.
inputs:
  data: {type: observations}
  model: {type: parameterisation}
  forward: {type: map}
  coarse: {type: parameterisation}
  compact: {type: parameterisation}
  coarse_forward: {type: map}
  misfit: {type: norm}
  solver: {type: solver}
params:
  seed: {type: integer, default: 1}
  run: {type: integer, default: 1}
  evaluations: {type: integer, default: 3000}
  target: {type: number, optional: true}
  polish: {type: boolean, default: true}
nodes:
  attempts: &attempt
    if: $polish
    repeat: 5
    carry: {best: best}
    searched: compact
    data: data
    model: model
    forward: forward
    coarse_forward: coarse_forward
    misfit: misfit
    solver: solver
    seed: $seed
    run: $run
    evaluations: $evaluations
    target: $target
    flow:
      inputs:
        best: {type: solution, optional: true}
        searched: {type: parameterisation}
        data: {type: observations}
        model: {type: parameterisation}
        forward: {type: map}
        coarse_forward: {type: map}
        misfit: {type: norm}
        solver: {type: solver}
      params:
        seed: {type: integer}
        run: {type: integer}
        evaluations: {type: integer}
        target: {type: number, optional: true}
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
          reserve: 100  # The polish takes at most 1 + 5 × 19.
          final_acceptance: 0.01
          quiet: true
        annealed: {use: appraise.restart, model: model, solution: anneal}
        polish:
          use: solve.gauss-newton
          data: data
          model: annealed
          forward: forward
          misfit: misfit
          solver: solver
          iterations: 19
          quiet: true
        keep: {use: solve.best, earlier: best, prelude: anneal, solution: polish}
      outputs: {best: keep}
  last: {<<: *attempt, repeat: 1, searched: coarse, best: attempts.best}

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
