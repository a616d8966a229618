//! A row's place in its episode: a number, a date with perhaps a time and a zone, or a time since the start.

use std::cmp::Ordering;
use std::fmt;

use tare_core::text::clipped;

const MINUTE: i128 = 60;
const HOUR: i128 = 60 * MINUTE;
const DAY: i128 = 24 * HOUR;
/// A number above this is the reading of a clock, and not a count of steps.
const LARGEST_COUNT: i128 = 1_000_000_000;

/// What a moment is measured on. Moments on different scales cannot be put in order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Scale {
    Number,
    Elapsed,
    /// A year with its week, its quarter or its day.
    Period,
    /// A time that says how far it is from UTC.
    Universal,
    /// Any other date, with the name of its zone if it has one.
    Local(String),
}

impl fmt::Display for Scale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number => f.write_str("a number"),
            Self::Elapsed => f.write_str("a length of time"),
            Self::Period => f.write_str("a period of a year"),
            Self::Universal => f.write_str("a time with an offset from UTC"),
            Self::Local(zone) if zone.is_empty() => f.write_str("a date with no zone"),
            Self::Local(zone) => write!(f, "a time in `{}`", clipped(zone)),
        }
    }
}

/// Whole units and a fraction are kept apart, since one float cannot tell the microseconds of a date.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(crate) struct Moment {
    whole: i128,
    fraction: f64,
}

impl Moment {
    pub fn of_number(number: f64) -> Self {
        Self { whole: number.floor() as i128, fraction: number - number.floor() }
    }

    /// Reads all but the numbers with a decimal mark, which depend on the file. `None` if it is no moment.
    pub fn parse(cell: &str) -> Option<(Self, Scale)> {
        if let Ok(whole) = cell.parse::<i64>() {
            return Some((Self { whole: whole.into(), fraction: 0.0 }, Scale::Number));
        }
        let text = cell.to_ascii_uppercase();
        if let Some((days, clock)) = text.split_once(" DAY") {
            let days = i128::from(days.parse::<i64>().ok()?);
            let clock = time_of_day(clock.trim_start_matches(['S', ',', ' ', '+']), None)?;
            return Some((clock.later_by(days * DAY), Scale::Elapsed));
        }
        let is_slashed = text.get(4..5) == Some("/") && text.matches('/').count() == 2;
        let text = if is_slashed { text.replace('/', "-") } else { text };
        let (year, rest) = text.split_once('-').filter(|(year, _)| year.len() == 4)?;
        date(number(year)?, rest)
    }

    pub fn order(&self, other: &Self) -> Ordering {
        self.whole.cmp(&other.whole).then(self.fraction.total_cmp(&other.fraction))
    }

    /// Whether it is a count of steps that leaves some out after the one before.
    pub fn skips_from(&self, before: &Self) -> bool {
        self.whole < LARGEST_COUNT
            && self.fraction == before.fraction
            && self.whole > before.whole.saturating_add(1)
    }

    fn later_by(self, seconds: i128) -> Self {
        Self { whole: self.whole + seconds, ..self }
    }
}

fn number(digits: &str) -> Option<i128> {
    digits.parse::<u32>().ok().map(i128::from)
}

/// The digits at the start of a text, and the rest.
fn leading_digits(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()))
}

/// `text` is what follows the year and its dash.
fn date(year: i128, text: &str) -> Option<(Moment, Scale)> {
    let (month, rest) = leading_digits(text.trim_start_matches(['W', 'Q']));
    let (day, rest) = rest.strip_prefix('-').map_or(("1", rest), leading_digits);
    let is_period = text.starts_with(['W', 'Q']) || month.len() == 3;
    let (month, day) = (number(month)?, number(day)?);
    if is_period {
        let whole = (year * 1000 + month) * 100 + day;
        return rest.is_empty().then_some((Moment { whole, fraction: 0.0 }, Scale::Period));
    }
    if !(1..=12).contains(&month) || !(1..=31).contains(&day) {
        return None;
    }
    // A range of dates counts by its start, and a zone's name in brackets only repeats its offset.
    let starts_range = |&(at, mark): &(usize, &str)| {
        mark == "["
            || !rest[at + 1..].starts_with(|next: char| next.is_ascii_alphabetic())
            || is_length(&rest[at + 1..])
    };
    let end = rest.match_indices(['/', '[']).find(starts_range).map_or(rest.len(), |(at, _)| at);
    let rest = rest[..end].replace(".M.", "M");
    let (clock, scale) = time_and_zone(rest.trim_start_matches(['T', ' ', '_', ',', '-']))?;
    Some((clock.later_by(days_since_year_zero(year, month, day) * DAY), scale))
}

/// Whether a text is an ISO length of time, such as `P1D` or `PT2H`, and no place such as `Paris`.
fn is_length(text: &str) -> bool {
    let number = text.strip_prefix('P').map(|rest| rest.strip_prefix('T').unwrap_or(rest));
    number.is_some_and(|number| !leading_digits(number).0.is_empty())
}

/// Years begin in March here, so that a leap day is the last of its year.
fn days_since_year_zero(year: i128, month: i128, day: i128) -> i128 {
    let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
    365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day
}

/// A time such as `1:30 PM`, `13:30:00.5+01:00` or `13:30 CET`.
fn time_and_zone(text: &str) -> Option<(Moment, Scale)> {
    // In `13-30-00` a dash is no sign.
    let dash_is_sign = text.contains([':', ' ']) || leading_digits(text).0.len() > 2;
    let is_of_clock = |c: char| c.is_ascii_digit() || ":.,_H".contains(c) || (c == '-' && !dash_is_sign);
    let (clock, rest) = text.split_at(text.find(|c| !is_of_clock(c)).unwrap_or(text.len()));
    let rest = rest.trim();
    let first_word = rest.split(|c: char| !c.is_ascii_alphabetic()).next();
    let is_afternoon = ["AM", "PM"].iter().position(|&half| first_word == Some(half)).map(|half| half == 1);
    let zone = if is_afternoon.is_some() { rest["AM".len()..].trim() } else { rest };
    let clock = time_of_day(clock, is_afternoon)?;
    // The signs in `America/Port-au-Prince` and `Etc/GMT+5` are part of those names.
    let Some(sign) = zone.split('/').next().and_then(|before_name| before_name.find(['+', '-'])) else {
        let is_utc = ["Z", "UTC", "GMT"].contains(&zone);
        return Some((clock, if is_utc { Scale::Universal } else { Scale::Local(zone.to_owned()) }));
    };
    let offset = time_of_day(zone[sign + 1..].split(' ').next()?, None)?.whole;
    Some((clock.later_by(if zone[sign..].starts_with('+') { -offset } else { offset }), Scale::Universal))
}

/// Hours, minutes, seconds and their fraction, as far as they are given, with any marks between them or none.
fn time_of_day(text: &str, is_afternoon: Option<bool>) -> Option<Moment> {
    let mut parts: Vec<_> =
        text.split(|c: char| !c.is_ascii_digit()).filter(|part| !part.is_empty()).collect();
    if let Some(&joined) = parts.first().filter(|first| matches!(first.len(), 4 | 6)) {
        parts.splice(..1, (0..joined.len()).step_by(2).map(|at| &joined[at..at + 2]));
    }
    let part =
        |at: usize, most: i128| parts.get(at).map_or(Some(0), |part| number(part)).filter(|&n| n <= most);
    let hour = match is_afternoon {
        Some(is_afternoon) => part(0, 12)? % 12 + 12 * i128::from(is_afternoon),
        None => part(0, 24)?,
    };
    let fraction = parts.get(3).map_or(Ok(0.0), |digits| format!("0.{digits}").parse()).ok()?;
    Some(Moment { whole: hour * HOUR + part(1, 59)? * MINUTE + part(2, 60)?, fraction })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moments_fall_in_the_order_of_time() {
        let rising: [&[&str]; 11] = [
            &["-3", "1700000000000000001", "1700000000000000002"],
            &["2024-10-27 02:30:00+02:00", "2024-10-27 02:10:00+01:00", "2024-10-27T01:20Z"],
            &["2024-03-01 00:30 +0100 CET", "2024-02-29 23:45 UTC", "2024-02-29T19:00-05"],
            &["2024-01-01 12:05 AM", "2024-01-01 11:00 am", "2024-01-01 12:30 PM", "2024-01-01 1:00 p.m."],
            &["2024-01-01 09:00:00.000001", "2024-01-01 09:00:00,000001001", "2024-01-01 09:00:00.1"],
            &[
                "2023-12",
                "2024/01/01 08:00",
                "2024-1-2",
                "2024-01-02T093000",
                "2024-01-02_10-30-00",
                "2024-01-03/2024-01-09",
            ],
            &["-1 days +23:59:59", "0 days 00:00:00.000001", "1 day, 0:00:00", "10 days"],
            &["2020-W09", "2020-W53-7", "2021-W01-1"],
            &["2024-01-01 9:00 CET", "2024-01-01 10h30 CET"],
            &[
                "2024-01-01 11:30 America/New_York",
                "2024-01-01 12:30 America/New_York",
                "2024-01-01 1:30 PM America/New_York",
            ],
            &["2024-01-01/P1D", "2024-01-02T10:00/PT1H"],
        ];
        for cells in rising {
            let moments: Vec<_> = cells.iter().map(|cell| Moment::parse(cell).expect(cell)).collect();
            assert!(moments.is_sorted_by(|a, b| a.0 < b.0 && a.1 == b.1), "{cells:?}: {moments:?}");
        }
    }

    #[test]
    fn zones_of_one_continent_are_told_apart() {
        let scale = |zone| Moment::parse(&format!("2024-01-01 12:30 {zone}")).unwrap().1;
        assert_ne!(scale("Europe/Paris"), scale("Europe/Moscow"));
        assert_ne!(scale("Etc/GMT+5"), Scale::Universal);
    }

    #[test]
    fn what_is_no_time_is_not_guessed() {
        for cell in [
            "2024-31-01",
            "2024-Jan-05",
            "2024-01-01 13:00 PM",
            "2024-01-01 10:61",
            "10:30",
            "a day",
            "1000/3",
        ] {
            assert_eq!(Moment::parse(cell), None, "{cell}");
        }
    }
}
