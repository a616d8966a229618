//! The binary files of an archive, whose sizes have been checked. An absent one has the format's default.

use std::ops::Range;

use tare_core::{Error, Result};

use super::archive::Files;

/// The bytes of a set of so many bits.
pub(super) fn bitset_bytes(bits: usize) -> usize {
    bits.div_ceil(64) * 8
}

#[derive(Clone, Copy)]
pub(super) struct Array<'a>(pub Option<&'a [u8]>);

impl<'a> Array<'a> {
    pub fn of(files: &'a Files, path: &str) -> Self {
        Self(files.get(path).map(Vec::as_slice))
    }

    fn item(self, index: usize, width: usize) -> &'a [u8] {
        self.0.and_then(|bytes| bytes.get(index * width..(index + 1) * width)).unwrap_or_default()
    }

    pub fn bit(self, index: usize) -> bool {
        self.item(index / 8, 1).iter().any(|byte| byte >> (index % 8) & 1 == 1)
    }

    /// An unsigned number of `width` bytes, at most 8.
    #[inline]
    pub fn whole(self, index: usize, width: usize) -> u64 {
        self.item(index, width).iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
    }

    /// A double, or if it is wider, a signed numerator and an unsigned denominator.
    #[inline]
    pub fn number(self, index: usize, width: usize) -> f64 {
        if width == 8 || self.0.is_none() {
            f64::from_bits(self.whole(index, 8))
        } else {
            rational(self.item(index, width))
        }
    }

    /// What an item maps to, in a mapping that [`check_ranges`](Self::check_ranges) has passed.
    #[inline]
    pub fn range(self, index: usize) -> Range<usize> {
        if self.0.is_none() {
            index..index + 1
        } else {
            self.whole(index, 8) as usize..self.whole(index + 1, 8) as usize
        }
    }

    /// Refuses a mapping of so many items that does not share out exactly `targets`, in order.
    pub fn check_ranges(self, path: &str, items: usize, targets: usize) -> Result<Self> {
        let ends =
            (0..=items).map(|index| if self.0.is_none() { index as u64 } else { self.whole(index, 8) });
        if ends.clone().next() == Some(0)
            && ends.clone().next_back() == Some(targets as u64)
            && ends.is_sorted()
        {
            return Ok(self);
        }
        Err(Error::input(format!("`{path}` is missing, or does not rise from 0 to {targets}")))
    }
}

fn rational(bytes: &[u8]) -> f64 {
    /// Both parts are cut to their leading bytes, so that neither overflows.
    const KEPT: usize = 100;
    let (above, below) = bytes.split_at(bytes.len() / 2);
    let is_negative = above.last().is_some_and(|byte| byte >> 7 == 1);
    let above: Vec<_> = above.iter().map(|&byte| if is_negative { !byte } else { byte }).collect();
    let length = |bytes: &[u8]| bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    let dropped = length(&above).max(length(below)).saturating_sub(KEPT);
    let size =
        |bytes: &[u8]| bytes[dropped..].iter().rev().fold(0.0, |sum, &byte| sum * 256.0 + f64::from(byte));
    (if is_negative { -1.0 - size(&above) } else { size(&above) }) / size(below)
}

/// The so many strings of a folder. There are none if it has no mapping.
pub(super) fn strings(files: &Files, folder: &str, count: usize) -> Result<Vec<String>> {
    let path = format!("{folder}/string-mapping.bin");
    let (mapping, bytes) =
        (Array::of(files, &path), Array::of(files, &format!("{folder}/strings.bin")).0.unwrap_or_default());
    if mapping.0.is_none() {
        return Ok(Vec::new());
    }
    mapping.check_ranges(&path, count, bytes.len())?;
    let text = |index| str::from_utf8(&bytes[mapping.range(index)]).map(tare_core::text::clipped);
    (0..count)
        .map(text)
        .collect::<Result<_, _>>()
        .map_err(|_| Error::input(format!("`{folder}/strings.bin` is not UTF-8")))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_rational_has_a_signed_numerator() {
        assert_eq!(super::rational(&[(-3i64).to_le_bytes(), 4u64.to_le_bytes()].concat()), -0.75);
        assert_eq!(
            super::rational(&[(1i128 << 100).to_le_bytes(), (1u128 << 103).to_le_bytes()].concat()),
            0.125
        );
    }
}
