//! The straight line that best fits a survey on the map.

use tomoflow_geo::{Frame, Point, stats};

/// The frame whose x runs along the stations' principal axis. A line along the user's x keeps the
/// user's x; any other starts at 0 at its western end.
pub fn fit(stations: &[Point]) -> Frame {
    let (south, north) = stats::range(stations.iter().map(|station| station[1]));
    if south == north {
        return Frame { origin_y: south, ..Frame::default() };
    }
    let mean = |term: &dyn Fn(&Point) -> f64| {
        stations.iter().map(term).sum::<f64>() / stations.len() as f64
    };
    let (x, y) = (mean(&|station| station[0]), mean(&|station| station[1]));
    let covariance = mean(&|station| (station[0] - x) * (station[1] - y));
    let excess = mean(&|station| (station[0] - x).powi(2) - (station[1] - y).powi(2));
    // Adding 0 turns −0 into 0, so that a line along y runs north.
    let rotation = 0.5 * (2.0 * covariance + 0.0).atan2(excess);
    let centred = Frame { origin_x: x, origin_y: y, rotation };
    let first = stats::range(stations.iter().map(|&station| centred.to_local(station)[0])).0;
    let [origin_x, origin_y, _] = centred.to_user([first, 0.0, 0.0]);
    Frame { origin_x, origin_y, rotation }
}

/// Whether the positions look like longitude and latitude: in their range, and very close together
/// for their distance from the origin.
pub fn is_in_degrees(stations: &[Point]) -> bool {
    let [(west, east), (south, north)] =
        [0, 1].map(|axis| stats::range(stations.iter().map(|station| station[axis])));
    let size = (east - west).hypot(north - south);
    south < north
        && west.abs() <= 360.0
        && south.abs() <= 90.0
        && size < 0.01 * west.hypot(south).min(20.0)
}
