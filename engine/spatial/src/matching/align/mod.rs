//! Finding the rigid move that lays one scan on another, with no picked points.
//!
//! A search over slopes gives a few starts. Each is refined on coarse points, and the best again on finer ones. Directions
//! that the ground cannot tell are then put back as they were.

mod doubt;
mod pose;
mod relief;
mod search;
mod stage;
mod steady;
mod surface;
mod verdict;
mod work;

use super::{Motion, Progress, Scan};
use crate::cloud::{CloudError, on_own_threads};

/// What is searched: a shift sideways of this much, and a turn of so many radians about the scan's middle.
const GREATEST_SHIFT_M: f64 = 15.0;
const GREATEST_TURN: f64 = 0.056;
/// Of the smaller scan's area.
const LEAST_OVERLAP: f64 = 0.05;

/// A direction that the ground cannot tell, and that is left as it was.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loose {
    /// In degrees clockwise from north, from 0 to 180.
    Along(f64),
    /// Both east and north.
    Sideways,
    Heading,
}

pub struct Fit {
    /// Its pivot is the middle of the scan's points.
    pub motion: Motion,
    /// The root mean square of the distances between the two, on the ground that fits afterwards.
    pub before_m: f64,
    pub after_m: f64,
    /// Three standard errors of where the scan's farthest corner is put.
    pub uncertainty_m: f64,
    pub common_m2: f64,
    /// The share of that which fits. The rest has changed, or only one scan shows it.
    pub fitting_share: f64,
    pub loose: Vec<Loose>,
}

#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum Refusal {
    #[error("they have no ground in common")]
    Apart,
    #[error("they overlap too little: {:.1}% of the smaller, and {:.0}% is needed", 100.0 * .0, 100.0 * LEAST_OVERLAP)]
    LittleOverlap(f64),
    #[error("they have too few points on the ground in common")]
    FewPoints,
    #[error("there is no good fit: at best, {:.0}% of the ground in common agrees", 100.0 * .0)]
    NoFit(f64),
    #[error("there is no good fit: their heights can be matched, but not their hills and houses")]
    Mismatch,
    #[error("there is no good fit: the ground repeats itself, and fits in more than one place")]
    Ambiguous,
    #[error("there is no good fit: the ground in common is too narrow, even or changed to tell where it lies")]
    Vague,
    #[error("there is no good fit: the ground in common is foliage or noise, with no firm surface")]
    NoSurface,
    #[error(
        "there is no good fit: the ground in common is too narrow, rough or changed, and the far side could end up {0:.1} m off"
    )]
    Uncertain(f64),
}

/// At most `most` numbers below `count`. They are scattered within their steps, so that they miss no pattern in the data.
fn evenly(count: usize, most: usize) -> impl Iterator<Item = usize> {
    let taken = count.min(most);
    (0..taken).map(move |number| {
        let [first, end] = [number, number + 1].map(|number| number * count / taken);
        first + (number.wrapping_mul(0x9e37_79b9) >> 8) % (end - first)
    })
}

/// 0 for none.
fn median(mut numbers: Vec<f64>) -> f64 {
    let middle = numbers.len() / 2;
    if numbers.is_empty() { 0.0 } else { *numbers.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

/// How to move a cloud so that it lies on another scan.
pub fn fit(moving: &Scan, fixed: &Scan, progress: Progress<'_>) -> Result<Result<Fit, Refusal>, CloudError> {
    on_own_threads(|| match work::fit(moving, fixed, progress) {
        Ok(fit) => Ok(Ok(fit)),
        Err(work::Stop::Refused(why)) => Ok(Err(why)),
        Err(work::Stop::Failed(error)) => Err(error),
    })
}
