use crate::elastic::{LEAST_RATIO, moduli, poisson_ratio};
use crate::image::Image;
use tomoflow_geo::Point;
use tomoflow_sdk::testing::noise;

#[test]
fn a_poisson_solid_has_its_known_moduli() {
    let [shear, bulk, young] =
        moduli(3_f64.sqrt() * 1000.0, 1000.0, 2000.0).map(|modulus| modulus / 2e9);
    assert!((shear - 1.0).abs() + (bulk - 5.0 / 3.0).abs() + (young - 2.5).abs() < 1e-12);
    assert!((poisson_ratio(LEAST_RATIO) + 1.0).abs() < 1e-12);
}

#[test]
fn a_plane_is_interpolated_exactly_and_not_beyond_its_points() {
    let plane = |[x, y, z]: Point| 1.0 + 2.0 * x - y + 3.0 * z;
    let scattered: Vec<Point> = noise(3000, 1).as_chunks().0.to_vec();
    let lattice =
        (0..27).map(|at| [at % 3, at / 9, at / 3 % 3].map(|step| [1.0, -1.0, 0.2][step])).collect();
    for (points, axes) in
        [scattered, lattice].iter().flat_map(|points| [(points, &[0, 2][..]), (points, &[0, 1, 2])])
    {
        let flattened = |[x, y, z]: Point| [x, if axes.len() == 2 { 0.0 } else { y }, z];
        let points: Vec<Point> = points.iter().copied().map(flattened).collect();
        let image =
            Image::new(points.clone(), points.into_iter().map(plane).collect(), axes).unwrap();
        for place in
            noise(30, 2).as_chunks::<3>().0.iter().map(|at| flattened(at.map(|at| at / 2.0)))
        {
            assert!((image.at(place) - plane(place)).abs() < 1e-9, "{place:?}");
        }
        assert!(image.at([1.1, 0.0, 0.0]).is_nan());
    }
}
