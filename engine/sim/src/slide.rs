//! A landslide towards the south: a scar, and the heap below it.

/// Each one's middle, its reach east and north, and its height, in metres from the scar's middle.
const PARTS: [([f64; 2], [f64; 2], f64); 2] = [([0.0, 0.0], [19.0, 16.0], -4.5), ([2.0, -27.0], [23.0, 11.0], 4.0)];

/// How much the ground has risen, at a place in metres from the scar's middle.
pub(crate) fn rise_m(at: [f64; 2]) -> f64 {
    let part = |(middle, reach, height_m): ([f64; 2], [f64; 2], f64)| {
        height_m * (1.0 - (0..2).map(|axis| ((at[axis] - middle[axis]) / reach[axis]).powi(2)).sum::<f64>()).max(0.0)
    };
    PARTS.map(part).iter().sum()
}
