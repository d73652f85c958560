//! The flow's inversion of the key line, repeated on other traces: the volume's other lines, and
//! the blind tests. It runs the flow's own nodes again, so every choice made for them holds.

use crate::background::impedances;
use crate::problem::{self, Problem};
use crate::scales::Scales;
use crate::volume::{self, Volume};
use tomoflow_geo::{Gather, GatherSource, Records};
use tomoflow_numerics::traces::is_live;
use tomoflow_sdk::inverse::{Regulariser, Solution, WeightRule};
use tomoflow_sdk::{Repeat, prelude::*};

record! {
    pub struct Inverter as "impedance-inverter" {
        scales: Scales,
        weight: Option<f64>,
        dips: Repeat,
        regularisers: Vec<Repeat>,
        priors: Vec<Repeat>,
        /// Absent if it, or any penalty, cannot be repeated.
        optimiser: Option<Repeat>,
    }
}

pub fn port() -> Input {
    Input::of::<Inverter>("inverter", "From `impedance.inverter`.")
}

impl Inverter {
    pub fn invert(&self, section: Sampled, start: &Sampled, wavelet: &Sampled) -> Result<Sampled> {
        let optimiser = self.optimiser.as_ref().ok_or_else(|| {
            bad_input!(
                "volumes and blind tests run the optimiser and the penalties again, and one of them has no output \
                 `again`; choose another, or on a single line set `blind=false`"
            )
        })?;
        if !section.values.iter().any(|&value| is_live(value)) {
            return Ok(start.clone());
        }
        let dips = self.dips.run(outputs! { "section" => section.clone() }, "dips")?;
        let problem = Problem::new(section, start, &dips, wavelet, self.scales.clone())?;
        let Problem { data, model, forward, dips, .. } = problem.clone();
        let unknowns =
            outputs! { "model" => model.clone(), "samples" => model.clone(), "slopes" => dips };
        let penalties = |nodes: &[Repeat]| -> Result<Vec<Regulariser>> {
            nodes.iter().map(|node| node.run(unknowns.clone(), "regulariser")).collect()
        };
        let changes = outputs! {
            "data" => data,
            "model" => model,
            "forward" => forward,
            "regularisers" => penalties(&self.regularisers)?,
            "priors" => penalties(&self.priors)?,
            "weight" => self.weight.map(WeightRule::fixed),
        };
        problem.impedance(&optimiser.run(changes, "solution")?, "Impedance")
    }
}

pub fn node() -> Node {
    let help = "Gathers the nodes that inverted one line, so that other traces can be inverted in \
                the same way, with the same noise and weight.";
    let again =
        |name, what: &str| Input::of::<Repeat>(name, &format!("The output `again` of {what}."));
    let run = |call: &Call| {
        let (regularisers, priors): (Vec<Repeat>, Vec<Repeat>) =
            (call.get("regulariser_nodes")?, call.get("prior_nodes")?);
        let is_whole = regularisers.len() + priors.len()
            == call.get::<Vec<Regulariser>>("all_penalties")?.len();
        let inverter = Inverter {
            scales: call.get::<Problem>("problem")?.scales,
            weight: call.get::<Solution>("impedance_fit")?.weight,
            dips: call.get("dips_node")?,
            optimiser: call.get::<Option<Repeat>>("optimiser_node")?.filter(|_| is_whole),
            regularisers,
            priors,
        };
        Ok(outputs! { "inverter" => inverter })
    };
    Node::new("impedance.inverter", help, run)
        .input(problem::port())
        .input(Input::of::<Solution>("impedance_fit", "The optimiser's answer."))
        .input(again("dips_node", "the node that measured the dips"))
        .input(again("regulariser_nodes", "each regulariser").list().optional())
        .input(again("prior_nodes", "each prior").list().optional())
        .input(again("optimiser_node", "the optimiser").optional())
        .input(
            Input::of::<Regulariser>(
                "all_penalties",
                "The regularisers and priors, so that none is lost.",
            )
            .list()
            .optional(),
        )
        .output(Output::of::<Inverter>("inverter", "The inversion, for other traces."))
        .example(Example::new())
}

pub fn lines_node() -> Node {
    let help = "The impedance of every line, with NaN outside the window. Each line is inverted \
                when it is asked for, so memory does not grow with the volume.";
    let run = |call: &Call| {
        let lines = Inverted {
            volume: call.get("volume")?,
            inverter: call.get("inverter")?,
            backgrounds: call.get("backgrounds")?,
            wavelet: call.get("wavelet")?,
            key: call.get("impedance")?,
        };
        let shape = [lines.volume.traces_in(lines.volume.key), lines.volume.samples];
        ensure_input!(
            lines.key.values.shape() == shape,
            "`impedance` must have the key line's shape, {shape:?}"
        );
        Ok(outputs! { "lines" => Records::new(lines) })
    };
    Node::new("impedance.lines", help, run)
        .input(volume::port())
        .input(port())
        .input(crate::background::port())
        .input(Input::of::<Sampled>("wavelet", "With the section's interval and amplitudes."))
        .input(Input::of::<Sampled>(
            "impedance",
            "That of the key line, which is not inverted again.",
        ))
        .output(Output::of::<Records>("lines", "With the section's headers, in kg/m²/s."))
        .example(Example::new())
}

struct Inverted {
    volume: Volume,
    inverter: Inverter,
    backgrounds: Records,
    wavelet: Sampled,
    key: Sampled,
}

impl GatherSource for Inverted {
    fn count(&self) -> usize {
        self.volume.line_count()
    }

    fn gather(&self, line: usize) -> Result<Gather> {
        let volume = &self.volume;
        let impedance = match line == volume.key {
            true => self.key.clone(),
            false => self.inverter.invert(
                volume.section(line)?,
                &impedances(volume, &self.backgrounds, line)?,
                &self.wavelet,
            )?,
        };
        crate::doubts::check_finite(&impedance)?;
        let mut samples = vec![f32::NAN; volume.traces_in(line) * volume.length];
        for (whole, window) in
            samples.chunks_mut(volume.length).zip(impedance.values.chunks(volume.samples))
        {
            whole[volume.window()]
                .iter_mut()
                .zip(window)
                .for_each(|(sample, value)| *sample = *value as f32);
        }
        Gather::new(self.headers(line)?, samples, volume.time.step)
    }

    fn headers(&self, line: usize) -> Result<Table> {
        self.volume.lines.headers(line)
    }
}
