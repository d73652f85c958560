//! Instants in UTC, and their written forms.

/// Nanoseconds since 1970, without leap seconds.
pub type Time = i128;

pub const SECOND: Time = 1_000_000_000;
const DAY: Time = 86_400 * SECOND;

pub fn from_seconds(seconds: f64) -> Time {
    (seconds * 1e9).round() as Time
}

pub fn seconds(span: Time) -> f64 {
    span as f64 / 1e9
}

/// The start of a day of the year, counted from 1.
pub fn day(year: i64, day: i64) -> Time {
    let leap_days = |year: i64| year / 4 - year / 100 + year / 400;
    Time::from(365 * (year - 1970) + leap_days(year - 1) - leap_days(1969) + day - 1) * DAY
}

/// The time since midnight, if a clock can show it.
pub fn clock(hour: i64, minute: i64, second: i64) -> Option<Time> {
    let is_valid = hour < 24 && minute < 60 && second <= 60;
    is_valid.then(|| Time::from(3600 * hour + 60 * minute + second) * SECOND)
}

fn month_lengths(year: i64) -> [i64; 12] {
    let february = ((day(year + 1, 1) - day(year, 1)) / DAY) as i64 - 337;
    [31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
}

/// From GPS time, which began in 1980 and by 1999 had run 13 leap seconds ahead.
pub fn from_gps(microseconds: i64) -> Time {
    let mut time = day(1980, 6) + Time::from(microseconds) * 1000 - 13 * SECOND;
    for (year, first_day) in [(2006, 1), (2009, 1), (2012, 183), (2015, 182), (2017, 1)] {
        if time > day(year, first_day) {
            time -= SECOND;
        }
    }
    time
}

/// As in `2024-05-01T10:00:03.250000`.
pub fn written(time: Time) -> String {
    let time = time.clamp(day(1, 1), day(9999, 1));
    let guess = 1971 + (time / (365 * DAY)) as i64;
    let year = (1..=guess + 2).rev().find(|&year| day(year, 1) <= time).unwrap_or(1);
    let (mut days, mut month) = (((time - day(year, 1)) / DAY) as i64, 0);
    while days >= month_lengths(year)[month] {
        days -= month_lengths(year)[month];
        month += 1;
    }
    let (whole, micro) = (time.rem_euclid(DAY) / SECOND, time.rem_euclid(SECOND) / 1000);
    let (hour, minute, second) = (whole / 3600, whole / 60 % 60, whole % 60);
    format!("{year}-{:02}-{:02}T{hour:02}:{minute:02}:{second:02}.{micro:06}", month + 1, days + 1)
}

fn whole(digits: &str) -> Option<i64> {
    let is_plain = digits.len() <= 12 && digits.bytes().all(|byte| byte.is_ascii_digit());
    digits.parse().ok().filter(|_| is_plain)
}

/// Whole seconds and their fraction, which double precision could not hold together.
fn split_seconds(text: &str) -> Option<(i64, Time)> {
    let (digits, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    Some((whole(digits)?, whole(&format!("{fraction:0<9.9}"))?.into()))
}

/// A date with its year first, a year and its day, or `31.12.2024`. In `01/05/2024` nothing tells
/// the day from the month.
fn date(text: &str) -> Option<Time> {
    let parts: Vec<_> = text.split(['-', '/', '.', ':', ',']).collect();
    let (year, month, number) = match parts[..] {
        [year, month, number] if year.len() == 4 => (year, Some(month), number),
        [number, month, year] if text.contains('.') => (year, Some(month), number),
        [year, number] if number.len() == 3 => (year, None, number),
        [all] if all.len() == 8 && all.is_ascii() => (&all[..4], Some(&all[4..6]), &all[6..]),
        _ => return None,
    };
    let (year, number) = (whole(year).filter(|year| (1900..2200).contains(year))?, whole(number)?);
    let lengths = month_lengths(year);
    let (before, length) = match month {
        None => (0, lengths.iter().sum()),
        Some(month) => {
            let month = usize::try_from(whole(month)? - 1).ok().filter(|&month| month < 12)?;
            (lengths[..month].iter().sum(), lengths[month])
        }
    };
    (1..=length).contains(&number).then(|| day(year, before + number))
}

/// The lead of a zone such as `02:00`, `0200` or `02`.
fn zone(text: &str) -> Option<Time> {
    let digits = text.replace(':', "");
    let number = whole(&digits)?;
    if digits.len() <= 2 { clock(number, 0, 0) } else { clock(number / 100, number % 100, 0) }
}

/// A date and a time of day, perhaps with a zone, or seconds since 1970.
pub fn parse(text: &str) -> Option<Time> {
    let text = text.trim().to_uppercase();
    let text = text.trim_end_matches("UTC").trim_end_matches('Z').trim_end();
    // A smaller number is a spreadsheet's count of days, or seconds from some other start.
    if let Some((seconds @ 100_000_000..10_000_000_000, fraction)) = split_seconds(text) {
        return Some(Time::from(seconds) * SECOND + fraction);
    }
    let (text, lead) = match text.rfind(['+', '-']).filter(|&at| text[..at].contains(':')) {
        Some(at) if text[at..].starts_with('+') => (&text[..at], zone(&text[at + 1..])?),
        Some(at) => (&text[..at], -zone(&text[at + 1..])?),
        None => (text, 0),
    };
    let mut parts = text.trim_end().rsplitn(3, ':');
    let ((second, fraction), minute) = (split_seconds(parts.next()?)?, whole(parts.next()?)?);
    let (day, hour) = parts.next()?.rsplit_once(['T', ' ', '_', ':', ','])?;
    Some(date(day.trim_end())? + clock(whole(hour)?, minute, second)? + fraction - lead)
}
