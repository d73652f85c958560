//! Records cut from nodes' files, where a wrong shot time is the likeliest cause of bad picks.

use crate::Doubt;
use tomoflow_geo::Records;
use tomoflow_sdk::{Result, Table};

const CLOCK: &str = "The records are cut at the times in `shot_times`: check that those are in UTC \
                     (GPS time is 18 s ahead of it), on the nodes' clock, and with their fractions \
                     of a second";
const ROUNDED: &str = "every time in `shot_times` is a whole second, and the picks do not fit \
                       them. Give the times with their fractions: a spreadsheet rounds them unless \
                       the column is text";

pub struct ShotTimes {
    are_whole_seconds: bool,
}

impl ShotTimes {
    /// None unless the records were cut by a table of shot times.
    pub fn of(records: &Records) -> Result<Option<Self>> {
        let mut times = Vec::new();
        for index in 0..records.count()? {
            let own = records.headers(index)?.texts_or_empty("shot_time").into_iter().next();
            match own.filter(|time| !time.is_empty()) {
                Some(time) => times.push(time),
                None => return Ok(None),
            }
        }
        Ok(Some(Self { are_whole_seconds: times.iter().all(|time| time.ends_with(".000000")) }))
    }

    /// The doubt about these picks, given the one that was found without regard to the shot times.
    pub fn doubt(&self, picks: &Table, found: Option<Doubt>) -> Result<Option<Doubt>> {
        let (times, valid) = (picks.numbers_or_nan("t")?, picks.numbers_or_nan("valid")?);
        let count = times.iter().zip(valid).filter(|&(t, valid)| t.is_finite() && valid != 0.0);
        let (count, traces) = (count.count(), picks.rows());
        // Far nodes often hear nothing, so only a great lack of picks is a doubt.
        let are_few = 4 * count < traces;
        Ok(match found {
            _ if are_few && !self.are_whole_seconds => Some(Doubt(
                "shot times",
                format!("only {count} of {traces} traces have a pick. {CLOCK}"),
            )),
            _ if are_few => Some(Doubt("shot times", ROUNDED.into())),
            Some(Doubt("times", _)) if self.are_whole_seconds => {
                Some(Doubt("shot times", ROUNDED.into()))
            }
            Some(Doubt(subject, text)) => Some(Doubt(subject, format!("{text}. {CLOCK}"))),
            None => None,
        })
    }
}
