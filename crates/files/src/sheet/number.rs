//! Numbers and truth values as spreadsheets and people write them.

/// A number, and how far it may be from what was meant, given its digits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Number {
    pub value: f64,
    pub rounding: f64,
}

/// What a cell says about the file's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mark {
    Absent,
    Is(char),
    /// It has the shape of `1,234`, where this sign may be the mark or may group thousands.
    Maybe(char),
}

pub(crate) fn other(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

pub(crate) fn mark(cell: &str) -> Mark {
    let Some(at) = cell.rfind(['.', ',']) else { return Mark::Absent };
    let (sign, before, after) = (char::from(cell.as_bytes()[at]), &cell[..at], &cell[at + 1..]);
    if before.contains(sign) {
        return Mark::Is(other(sign));
    }
    let whole = before.trim_start_matches(|c: char| !c.is_ascii_digit());
    let leads = (1..=3).contains(&whole.len())
        && !whole.starts_with('0')
        && whole.bytes().all(|b| b.is_ascii_digit());
    let three = after.bytes().take_while(u8::is_ascii_digit).count() == 3 && !after.contains(['e', 'E']);
    if leads && three { Mark::Maybe(sign) } else { Mark::Is(sign) }
}

/// Reads `-1.5`, `1 234,5`, `(3)`, `25%`, `1/3` or `€4`, given the decimal mark.
pub(crate) fn parse(cell: &str, mark: char) -> Option<Number> {
    if let Some((above, below)) = cell.split_once('/') {
        let (above, below) = (decimal(above.trim(), mark)?, decimal(below.trim(), mark)?);
        return Some(Number { value: above.value / below.value, rounding: 0.0 });
    }
    if let Some(percent) = cell.strip_suffix('%') {
        let Number { value, rounding } = decimal(percent.trim_end(), mark)?;
        return Some(Number { value: value / 100.0, rounding: rounding / 100.0 });
    }
    decimal(cell, mark)
}

fn decimal(cell: &str, mark: char) -> Option<Number> {
    if mark == '.'
        && let Ok(value) = cell.parse()
    {
        return Some(Number { value, rounding: rounding(cell) });
    }
    let signs = cell.replace(['−', '–'], "-").replace(['$', '€', '£', '¥'], "");
    let signs = signs.trim();
    let bracketed = signs.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'));
    let (sign, digits) = match bracketed.or(signs.strip_prefix('-')).or(signs.strip_suffix('-')) {
        Some(digits) => ("-", digits.trim()),
        None => ("", signs),
    };
    let (whole, fraction) =
        digits.split_once(mark).map_or((digits, None), |(whole, rest)| (whole, Some(rest)));
    let groups: Vec<_> =
        whole.split([other(mark), ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', '_']).collect();
    let is_group = |group: &&str| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
    if groups.len() > 1 && !((1..=4).contains(&groups[0].len()) && groups[1..].iter().all(is_group)) {
        return None;
    }
    let plain =
        format!("{sign}{}{}", groups.concat(), fraction.map(|rest| format!(".{rest}")).unwrap_or_default());
    Some(Number { value: plain.parse().ok()?, rounding: rounding(&plain) })
}

/// Half a unit of the last digit.
fn rounding(plain: &str) -> f64 {
    let (digits, exponent) = plain.split_once(['e', 'E']).unwrap_or((plain, "0"));
    let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len().min(400)) as i32;
    0.5 * 10f64.powi(exponent.parse::<i16>().map_or(0, i32::from) - decimals)
}

pub(crate) fn truth(cell: &str) -> Option<bool> {
    const TRUE: [&str; 16] = [
        "1",
        "true",
        "t",
        "yes",
        "y",
        "1.0",
        "1,0",
        "on",
        "wahr",
        "ja",
        "vrai",
        "oui",
        "verdadero",
        "vero",
        "waar",
        "x",
    ];
    const FALSE: [&str; 16] = [
        "", "0", "false", "f", "no", "n", "0.0", "0,0", "off", "falsch", "nein", "faux", "non", "falso",
        "onwaar", "nee",
    ];
    let among = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(cell));
    let number =
        || parse(&cell.replace(',', "."), '.').map(|number| number.value).filter(|&n| n == 0.0 || n == 1.0);
    if among(&FALSE) {
        Some(false)
    } else {
        among(&TRUE).then_some(true).or_else(|| number().map(|n| n == 1.0))
    }
}
