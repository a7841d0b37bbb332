//! The two meanings of height: above sea level, and above the WGS84 ellipsoid.

use crate::LonLat;

/// How far sea level is above the ellipsoid, by EGM96. It takes about a millisecond.
pub fn above_ellipsoid_m(place: LonLat) -> f64 {
    egm96::egm96_compute_altitude_offset(place.lat, place.lon)
}
