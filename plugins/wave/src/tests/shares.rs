//! Born modelling, as the ranks of a cluster divide it.

use super::grid;
use crate::Wavelet;
use tomoflow_geo::{Frame, Gather, Records, Velocity};
use tomoflow_sdk::cluster::{MapShare, Share};
use tomoflow_sdk::testing::{TestHost, noise};
use tomoflow_sdk::vector::{add_scaled, difference, norm};
use tomoflow_sdk::{LengthQuery, prelude::*};

#[test]
fn the_shares_of_born_modelling_make_up_the_whole_even_if_some_are_empty() -> Result<()> {
    let gather = |traces: usize| {
        let row = |at: usize| [0.0, 20.0 * traces as f64, -20.0, 105.0, -12.0 - 27.0 * at as f64];
        let rows = Vec::from_iter((0..traces).map(row));
        let headers = Table::from_rows(["delay", "sx", "sz", "rx", "rz"], &rows)?;
        Gather::new(headers, vec![0.0; 50 * traces], 0.004)
    };
    let (grid, ricker) = (grid([120.0, 0.0, 120.0], 10.0), Wavelet::ricker(25.0));
    let pulse =
        (0..).zip(&ricker.samples).map(|(at, &size)| [f64::from(at) * ricker.interval, size]);
    let nodes = grid.nodes();
    let arguments = outputs! {
        "velocity" => Velocity::new(grid, Frame::default(), vec![2000.0; nodes]),
        "records" => Records::new((1..4).map(gather).collect::<Result<Vec<_>>>()?),
        "source_pulse" => Table::from_rows(["t", "amplitude"], &Vec::from_iter(pulse))?,
    };
    let whole: MapHandle =
        TestHost::new().run(&crate::plugin(), "wave.born", arguments)?.get("scattering")?;
    // The traces of an image, and then the image and the illumination of some traces.
    let apply = |map: &MapHandle, traces: Vec<f64>| -> Result<[Vec<f64>; 3]> {
        let (modelled, operator) = map.linearise(&noise(nodes, 1))?;
        let image = operator.adjoint(&traces)?;
        let squares =
            operator.squared_lengths(LengthQuery { factors: traces.into(), right: None })?;
        Ok([modelled, image, squares.context("no illumination")?])
    };
    let traces = noise(whole.outputs(), 2);
    let expected = apply(&whole, traces.clone())?;
    let mut sums = expected.clone().map(|all| vec![0.0; all.len()]);
    for index in 0..5 {
        let share: MapShare =
            whole.call("share", &Share { index, count: 5 }.into())?.context("no share")?.to()?;
        let rows = share.rows.iter().map(|&row| row as usize);
        let [modelled, image, squares] =
            apply(&share.map, rows.clone().map(|row| traces[row]).collect())?;
        rows.zip(modelled).for_each(|(row, sample)| sums[0][row] += sample);
        add_scaled(&mut sums[1], 1.0, &image);
        add_scaled(&mut sums[2], 1.0, &squares);
    }
    for (sum, expected) in sums.iter().zip(&expected) {
        assert!(norm(&difference(sum, expected)) < 1e-12 * norm(expected));
    }
    Ok(())
}
