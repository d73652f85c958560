use crate::column::{Column, Layer};
use crate::hidden;
use crate::layers::{Layers, Wave};
use crate::times::Times;
use tomoflow_geo::{Frame, Grid, Surface, Survey, even_steps, stats};
use tomoflow_sdk::inverse::Parameterisation;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, derivative_error, dot_test, noise};

/// 41 geophones 3 m apart and three shots, in ground that falls by `slope`.
fn line(slope: f64, shot_depth: f64) -> Survey {
    let pairs = [0.0, 46.5, 120.0]
        .into_iter()
        .flat_map(|shot| (0..41).map(move |at| [shot, 3.0 * f64::from(at)]));
    let pairs: Vec<[f64; 2]> = pairs.filter(|pair| pair[0] != pair[1]).collect();
    let ends = |end: usize, depth: f64| {
        pairs.iter().flat_map(|pair| [pair[end], 0.0, -slope * pair[end] - depth]).collect()
    };
    Survey {
        picks: Table::from_rows(["sx", "rx"], &pairs).unwrap(),
        frame: Frame::default(),
        dimensions: 2,
        sources: ends(0, shot_depth),
        receivers: ends(1, 0.0),
        phases: vec![0; pairs.len()].into(),
        ground: Surface::profile(&[(0.0, 0.0), (120.0, -120.0 * slope)]),
        ground_is_measured: true,
    }
}

/// Each layer as its top at x = 0, that top's slope, its velocity at the ground and its gradient.
fn section(survey: &Survey, layers: &[[f64; 4]], wave: Wave) -> Layers {
    let (x, depth) = (even_steps(0.0, 3.0, 41), even_steps(0.0, 4.0, 13));
    let slowness = |&[_, _, velocity, gradient]: &[f64; 4]| {
        depth
            .iter()
            .map(|depth| 1.0 / (velocity + gradient * depth))
            .collect::<Vec<_>>()
            .repeat(x.len())
    };
    let tops = layers[1..].iter().flat_map(|layer| x.iter().map(|x| layer[0] + layer[1] * x));
    let values = layers.iter().flat_map(slowness).chain(tops).collect();
    let (top, ground) =
        (x.iter().map(|&x| survey.ground.elevation(x, 0.0)).collect(), survey.ground.clone());
    let grid = Grid { x: x.into(), y: vec![0.0].into(), depth: depth.into(), top, ground };
    let [reaches, enters] =
        [wave.reaches, wave.enters].map(|count| vec![count as u32; survey.count()].into());
    Layers {
        grid,
        frame: survey.frame,
        values,
        reaches,
        enters,
        scatter: 1.0,
        is_given: false,
        reached: None,
    }
}

fn operator(survey: &Survey, layers: &Layers) -> MapHandle {
    MapHandle::new(Times::new(survey, layers, 1.0).unwrap())
}

/// The least and greatest relative error of the times against a function of the two ends' x.
fn errors(survey: &Survey, layers: &Layers, exact: impl Fn(f64, f64) -> f64) -> (f64, f64) {
    let times = operator(survey, layers).evaluate(&layers.values).unwrap();
    assert!(times.iter().all(|time| time.is_finite()));
    let error =
        |pick: usize| times[pick] / exact(survey.source(pick)[0], survey.receiver(pick)[0]) - 1.0;
    stats::range((0..times.len()).map(error))
}

fn diving(offset: f64, velocity: f64, gradient: f64) -> f64 {
    2.0 / gradient * (0.5 * gradient * offset / velocity).asinh()
}

/// τ(p) of a layer with a gradient.
fn intercept(velocity: f64, gradient: f64, thickness: f64, slowness: f64) -> f64 {
    let part = |velocity: f64| {
        let cosine = (1.0 - (slowness * velocity).powi(2)).sqrt();
        cosine - ((1.0 + cosine) / (slowness * velocity)).ln()
    };
    2.0 / gradient * (part(velocity + gradient * thickness) - part(velocity))
}

#[test]
fn diving_and_head_waves_match_their_closed_forms() {
    for (slope, gradient, depth) in [
        (0.0_f64, 1.0, 8.0),
        (0.0, 55.0, 9.0),
        (0.0, 11.0, 20.0),
        (0.3, 55.0, 9.0),
        (0.0, 30.0, 1.5),
    ] {
        let (survey, stretch) = (line(slope, 0.0), slope.hypot(1.0));
        let layers = section(
            &survey,
            &[[0.0, 0.0, 600.0, gradient], [depth, 0.0, 3000.0, 0.0]],
            Wave::first(2),
        );
        let delay = intercept(600.0, gradient * stretch, depth / stretch, 1.0 / 3000.0);
        let (early, late) = errors(&survey, &layers, |from, to| {
            let offset = (to - from).abs() * stretch;
            diving(offset, 600.0, gradient * stretch).min(delay + offset / 3000.0)
        });
        assert!(early > -2e-4 && late < 3e-3, "{slope}, {gradient}, {depth}: {early} to {late}");
    }
}

#[test]
fn one_layer_gives_the_circular_rays_of_a_gradient() {
    let survey = line(0.0, 0.0);
    let layers = section(&survey, &[[0.0, 0.0, 600.0, 25.0]], Wave::first(1));
    let (early, late) = errors(&survey, &layers, |from, to| diving((to - from).abs(), 600.0, 25.0));
    assert!(early > -2e-4 && late < 3e-3, "{early} to {late}");
}

#[test]
fn a_dipping_plane_reflects_as_a_mirror_from_a_buried_shot() {
    let survey = line(0.0, 2.0);
    let layers =
        section(&survey, &[[0.0, 0.0, 1500.0, 0.0], [30.0, -0.1, 900.0, 0.0]], Wave::reflection(1));
    // Waves to the last geophones are reflected beyond the line.
    let (early, _) = errors(&survey, &layers, mirrored);
    let times = operator(&survey, &layers).evaluate(&layers.values).unwrap();
    let late = (0..80)
        .map(|pick| times[pick] / mirrored(survey.source(pick)[0], survey.receiver(pick)[0]) - 1.0);
    assert!(early > -1e-9 && stats::range(late).1 < 1e-3);

    fn mirrored(from: f64, to: f64) -> f64 {
        let height = 2.0 * (28.0 - 0.1 * from) / 1.01;
        (from + 0.1 * height - to).hypot(2.0 + height) / 1500.0
    }
}

#[test]
fn a_labelled_head_wave_may_come_after_the_direct_wave() {
    let survey = line(0.0, 0.0);
    let layers =
        section(&survey, &[[0.0, 0.0, 1000.0, 0.0], [15.0, 0.0, 2000.0, 0.0]], Wave::head(1));
    // Short of the critical distance, the wave is the reflection.
    let (early, late) = errors(&survey, &layers, |from, to| match (to - from).abs() {
        offset if offset < 30.0 / 3.0_f64.sqrt() => offset.hypot(30.0) / 1000.0,
        offset => offset / 2000.0 + 0.03 * 0.75_f64.sqrt(),
    });
    assert!(early > -1e-9 && late < 1e-3, "{early} to {late}");
}

#[test]
fn rock_at_the_ground_is_reached_with_no_delay() {
    let survey = line(0.0, 0.0);
    let layers =
        section(&survey, &[[0.0, 0.0, 300.0, 0.0], [0.0, 0.0, 3000.0, 0.0]], Wave::first(2));
    let (early, late) = errors(&survey, &layers, |from, to| (to - from).abs() / 3000.0);
    assert!(early > -1e-9 && late < 1e-9, "{early} to {late}");
}

#[test]
fn times_and_derivatives_are_smooth_in_an_interfaces_depth() -> Result<()> {
    let survey = line(0.0, 0.0);
    let at = |depth| {
        section(&survey, &[[0.0, 0.0, 600.0, 0.0], [depth, 0.0, 1800.0, 0.0]], Wave::first(2))
    };
    let (times, slope) =
        (operator(&survey, &at(8.0)), 2.0 * (600_f64.powi(-2) - 1800_f64.powi(-2)).sqrt());
    for depth in even_steps(6.0, 0.13, 30) {
        let layers = at(depth);
        let (found, derivative) = times.linearise(&layers.values)?;
        let deeper = Vec::from_iter(
            (0..layers.values.len()).map(|at| f64::from(at >= layers.first_depth(1))),
        );
        assert!((found[39] - 120.0 / 1800.0 - slope * depth).abs() < 0.03 * slope, "{depth}");
        let found = derivative.forward(&deeper)?[39];
        assert!((found / slope - 1.0).abs() < 2e-3, "{depth}: {found} for {slope}");
    }
    Ok(())
}

/// Three layers, the second of which pinches out, their unknowns, and a rough point among them.
fn unknowns(survey: &Survey) -> Result<(Layers, Parameterisation, Vec<f64>)> {
    let layers = [[0.0, 0.0, 500.0, 30.0], [4.0, 0.02, 1400.0, 10.0], [14.0, -0.08, 3500.0, 10.0]];
    let start = section(survey, &layers, Wave::first(3));
    let given = outputs! { "layered" => start.clone() };
    let model: Parameterisation =
        TestHost::new().run(&crate::plugin(), "layers.model", given)?.get("model")?;
    let point = model
        .start
        .iter()
        .zip(noise(model.start.len(), 1))
        .map(|(at, by)| at + 0.03 * by)
        .collect();
    Ok((start, model, point))
}

#[test]
fn derivatives_match_finite_differences() -> Result<()> {
    let survey = line(0.1, 0.0);
    let (start, model, point) = unknowns(&survey)?;
    let change = Vec::from_iter(noise(point.len(), 2).into_iter().map(|by| 1e-6 * by));
    assert!(derivative_error(&model.map, &point, &change)? < 1e-5);
    let times = operator(&survey, &start).after(&model.map)?;
    let error = derivative_error(&times, &point, &change)?;
    assert!(error < 0.03, "{error}");
    dot_test(&times.linearise(&point)?.1, 1e-12)?;
    let grid = Grid { depth: even_steps(0.0, 0.7, 30).into(), ..start.grid.clone() };
    let given = outputs! { "layered" => start, "layer_model" => model, "grid" => grid };
    let on_grid: Parameterisation =
        TestHost::new().run(&crate::plugin(), "layers.on-grid", given)?.get("model")?;
    assert!(derivative_error(&on_grid.map, &point, &change)? < 1e-4);
    Ok(())
}

#[test]
fn the_start_reads_three_level_layers_from_their_branches() -> Result<()> {
    let survey = line(0.0, 0.0);
    let truth = section(
        &survey,
        &[[0.0, 0.0, 400.0, 0.0], [4.0, 0.0, 1500.0, 0.0], [17.0, 0.0, 4000.0, 0.0]],
        Wave::first(3),
    );
    let times = operator(&survey, &truth).evaluate(&truth.values)?;
    let mut picks = Vec::from_iter((0..times.len()).map(|pick| (survey.offset(pick), times[pick])));
    for (found, exact) in
        crate::branches::column(&mut picks, 3, 40.0).layers.iter().zip(Column::of(&truth).layers)
    {
        assert!((found.velocity / exact.velocity - 1.0).abs() < 0.05, "{found:?}");
        assert!((found.top - exact.top).abs() <= 0.07 * exact.top, "{found:?}");
    }
    Ok(())
}

#[test]
fn the_hidden_layer_just_touches_the_crossover_and_keeps_the_intercept() {
    let layer = |top, velocity| Layer { top, velocity, gradient: 0.0 };
    let seen = Column { layers: vec![layer(0.0, 500.0), layer(10.0, 4000.0)], base: 40.0 };
    let found = hidden::worst(&seen, 1, 100.0);
    let (base, vertical) = (10.0 + found.deepening, |above: f64, below: f64| {
        2.0 * (above.powi(-2) - below.powi(-2)).sqrt()
    });
    let (top, delay) = (base - found.thickness, 10.0 * vertical(500.0, 4000.0));
    let crossover = delay / (1.0 / 500.0 - 1.0 / 4000.0);
    let hidden = top * vertical(500.0, found.velocity) + crossover / found.velocity;
    assert!((hidden / (crossover / 500.0) - 1.0).abs() < 5e-3);
    assert!(
        (top * vertical(500.0, 4000.0) + found.thickness * vertical(found.velocity, 4000.0)
            - delay)
            .abs()
            < 1e-9
    );
    assert!(found.deepening > 2.0);
}
