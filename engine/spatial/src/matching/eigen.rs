//! The principal directions of a symmetric matrix, by Jacobi's rotations.

use glam::{DMat3, DVec3};

pub(super) fn outer(a: DVec3, b: DVec3) -> DMat3 {
    DMat3::from_cols(a * b.x, a * b.y, a * b.z)
}

/// Each eigenvalue with its unit vector, the least first.
pub(super) fn eigen(matrix: DMat3) -> [(f64, DVec3); 3] {
    let (mut a, mut vectors) = (matrix.to_cols_array_2d(), [DVec3::X, DVec3::Y, DVec3::Z]);
    let negligible = 1e-6 * (a[0][0].abs() + a[1][1].abs() + a[2][2].abs());
    for (p, q, other) in [(0, 1, 2), (0, 2, 1), (1, 2, 0)].into_iter().cycle().take(18) {
        if a[p][q].abs() <= negligible {
            continue;
        }
        let theta = (a[q][q] - a[p][p]) / (2.0 * a[p][q]);
        let tan = theta.signum() / (theta.abs() + (theta * theta + 1.0).sqrt());
        let cos = 1.0 / (tan * tan + 1.0).sqrt();
        let sin = tan * cos;
        (a[p][p], a[q][q]) = (a[p][p] - tan * a[p][q], a[q][q] + tan * a[p][q]);
        (a[p][other], a[q][other]) = (cos * a[p][other] - sin * a[q][other], sin * a[p][other] + cos * a[q][other]);
        (a[other][p], a[other][q], a[p][q], a[q][p]) = (a[p][other], a[q][other], 0.0, 0.0);
        (vectors[p], vectors[q]) = (cos * vectors[p] - sin * vectors[q], sin * vectors[p] + cos * vectors[q]);
    }
    let mut found = [0, 1, 2].map(|axis| (a[axis][axis], vectors[axis]));
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found
}
