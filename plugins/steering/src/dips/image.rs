//! Dips from an image, by the structure tensor: the beds run across the main direction of the
//! gradient. White noise adds alike to both directions, so it does not bias that direction.

use tomoflow_numerics::filter::{along as filter, blur, gaussian};
use tomoflow_sdk::ndarray::{Array2, ArrayView2};
use tomoflow_sdk::{Axis, host, prelude::*};

/// The standard deviation, in samples, of the Gaussian whose derivative gives the gradient.
const GRADIENT_SCALE: f64 = 1.0;
/// Samples this near an edge have a gradient that the edge has bent.
const MARGIN: usize = 3;
/// Where the image is blank or incoherent, a window this many times wider decides, with this share.
const WIDER: (f64, f64) = (4.0, 0.02);
/// In samples a trace. Steeper events are aliased, or are faults and the ends of traces.
const STEEPEST: f64 = 10.0;

pub fn node() -> Node {
    let help = "Measures the dips of a migrated section or of a model, by the structure tensor.";
    let radius = "The standard deviation of the window, in samples. Raise it for a noisy image.";
    let place = "for an image whose traces are only numbered.";
    Node::new("dips.image", help, run)
        .input(Input::of::<Sampled>("section", "An image over x and depth (−z) or time."))
        .param(Param::number("radius", radius).default(5.0).min(0.5).max(100))
        .param(
            Param::number("spacing", &format!("The distance between traces, {place}"))
                .unit("m")
                .positive()
                .optional(),
        )
        .param(
            Param::number("first_x", &format!("Where the first trace lies, {place} 0 if unset."))
                .unit("m")
                .optional(),
        )
        .output(super::output())
        .example(Example::new().set("spacing", 10))
}

fn run(call: &Call) -> Result<Record> {
    let section: Sampled = call.get("section")?;
    let ([mut x, vertical], shape) = super::plane(&section, "section")?;
    let (spacing, first): (Option<f64>, Option<f64>) = (call.get("spacing")?, call.get("first_x")?);
    ensure_input!(
        spacing.is_some() || x.unit == "m",
        "the image's traces have no positions in metres; set `spacing`, and `first_x`"
    );
    let origin = first.unwrap_or(if x.unit == "m" { x.origin } else { 0.0 });
    x = Axis::new("Distance", "m", origin, spacing.unwrap_or(x.step));
    ensure_input!(
        shape.iter().all(|&count| count >= 3),
        "the image has the shape {shape:?}; dips need at least 3 samples each way"
    );
    let slopes = slopes(ArrayView2::from_shape(shape, &section.values)?, call.get("radius")?)?;
    let dips = slopes.iter().map(|slope| slope * vertical.step / x.step).collect();
    super::field([x, vertical], shape, dips)
}

/// In samples a trace.
fn slopes(image: ArrayView2<f64>, radius: f64) -> Result<Array2<f64>> {
    let (low, high) = tomoflow_geo::stats::range(image.iter().copied());
    ensure_input!(high > low, "the image is blank, so it has no dips");
    let image = image.mapv(|value| (value - low) / (high - low));
    let bell = gaussian(GRADIENT_SCALE);
    let lags = (0..).map(|tap| f64::from(tap) - (bell.len() / 2) as f64);
    let derivative: Vec<f64> = bell.iter().zip(lags).map(|(weight, lag)| weight * lag).collect();
    let [along, down] =
        [0, 1].map(|axis| filter(filter(image.view(), axis, &derivative).view(), 1 - axis, &bell));
    let inside = |at: usize, count: usize| {
        let margin = MARGIN.min((count - 1) / 2);
        (margin..count - margin).contains(&at)
    };
    let averaged = |term: &(dyn Fn(f64, f64) -> f64 + Sync)| {
        let terms = Array2::from_shape_fn(image.dim(), |at| {
            let counts = inside(at.0, image.nrows()) && inside(at.1, image.ncols());
            if counts { term(along[at], down[at]) } else { 0.0 }
        });
        let [near, far] = [1.0, WIDER.0].map(|times| blur(terms.view(), [times * radius; 2]));
        near + WIDER.1 * far
    };
    // The cosine and sine of twice the dip's angle, times the coherent energy.
    let (cosine, sine) = host::join(
        || averaged(&|along, down| down * down - along * along),
        || averaged(&|along, down| -2.0 * along * down),
    );
    // Beds are level where even the wide window holds nothing.
    let floor = 1e-9 * cosine.iter().zip(&sine).map(|(a, b)| a.hypot(*b)).fold(0.0, f64::max);
    let slope = |at| (0.5 * f64::atan2(sine[at], cosine[at] + floor)).tan();
    Ok(Array2::from_shape_fn(image.dim(), |at: (usize, usize)| {
        slope(at).clamp(-STEEPEST, STEEPEST)
    }))
}
