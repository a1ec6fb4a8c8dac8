//! Checks VBAP on triangles, the spherical harmonics and AllRAD against closed forms.

use assert_no_alloc::assert_no_alloc;
use nalgebra::{Matrix3, Vector3};

use super::super::spherical_harmonics::spherical_harmonics;
use super::{Allrad, ITU, Triangulation, Weights, assert_gains, vbap};
use crate::dsp::energy_db;
use crate::geometry::Point;
use crate::stats;

fn at(azimuth: f64, elevation: f64) -> Point {
    Point::from_spherical(azimuth, elevation, 1.0)
}

/// The loudspeakers at these azimuths and elevations, each followed by its mirror image if it has one.
fn mirrored(left_half: &[(f64, f64)]) -> Vec<Point> {
    let mut speakers = Vec::new();
    for &(azimuth, elevation) in left_half {
        speakers.push(at(azimuth, elevation));
        if azimuth % 180.0 != 0.0 {
            speakers.push(at(-azimuth, elevation));
        }
    }
    speakers
}

/// 7.1.4 without its subwoofer: L, R, C, then the back, side, top front and top back pairs.
fn studio(back: f64, side: f64, top_front: f64, top_back: f64, top_elevation: f64) -> Vec<Point> {
    let level = [30.0, 0.0, back, side].map(|azimuth| (azimuth, 0.0));
    let top = [top_front, top_back].map(|azimuth| (azimuth, top_elevation));
    mirrored(&[&level[..], &top].concat())
}

fn rings(count: u32, elevations: &[f64]) -> Vec<Point> {
    let ring = |elevation: f64| {
        (0..count).map(move |step| at(360.0 * f64::from(step) / f64::from(count), elevation))
    };
    elevations.iter().copied().flat_map(ring).collect()
}

/// Layouts that are symmetric between left and right, and full of coplanar loudspeakers.
fn symmetric_layouts() -> Vec<Vec<Point>> {
    vec![
        studio(135., 90., 45., 135., 30.),
        studio(150., 110., 30., 150., 45.),
        mirrored(&[(0., 40.)]),
        mirrored(&[(90., 0.)]),
        mirrored(&[(30., 20.)]),
        mirrored(&[(0., 0.), (0., 30.), (0., 60.), (0., -30.)]),
        mirrored(&[(30., 0.), (0., 0.), (30., 30.)]),
        mirrored(&[(45., 35.), (135., 35.), (45., -35.), (135., -35.)]),
        rings(8, &[0.]),
        rings(6, &[40.]),
        rings(8, &[-45., 0.]),
        rings(255, &[20.]),
        rings(32, &[-60., -40., -20., 0., 15., 30., 50., 70.]),
    ]
}

/// A direction drawn evenly from those above the elevation whose sine is `lowest`.
fn random_direction(random: &mut fastrand::Rng, lowest: f64) -> Point {
    let height = lowest + (1.0 - lowest) * random.f64();
    at(360.0 * random.f64(), height.asin().to_degrees())
}

fn energy(gains: &[f64]) -> f64 {
    gains.iter().map(|gain| gain * gain).sum()
}

/// The sum of the `speakers`' directions, each times its weight.
fn weighted_sum(speakers: &[Point], weights: impl Iterator<Item = f64>) -> Point {
    let scaled = |(place, weight): (&Point, f64)| Point(place.0.map(|part| part * weight));
    let terms = speakers.iter().zip(weights).map(scaled);
    terms.fold(Point::ORIGIN, |sum, term| sum + term)
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let mut differences = found.iter().zip(expected).map(|(a, b)| (a - b).abs());
    assert_eq!(found.len(), expected.len());
    assert!(
        differences.all(|difference| difference < tolerance),
        "{found:.5?} is not {expected:.5?}"
    );
}

#[test]
fn inside_a_triangle_the_gains_have_pulkkis_closed_form() {
    let tetrahedron = mirrored(&[(0., 90.), (0., -19.47), (120., -19.47)]);
    let mut random = fastrand::Rng::with_seed(1997);
    for (speakers, triangle) in [
        (studio(135., 90., 45., 135., 30.), [0, 2, 7]),
        (studio(135., 90., 45., 135., 45.), [5, 7, 9]),
        (mirrored(&[(30., 0.), (0., 45.)]), [0, 1, 2]),
        (vec![at(0., 0.), at(90., 0.), at(0., 90.)], [0, 1, 2]),
        (tetrahedron, [1, 2, 3]),
    ] {
        let layout = Triangulation::new(&speakers).unwrap();
        let base = Matrix3::from_columns(&triangle.map(|corner| Vector3::from(speakers[corner].0)));
        for _ in 0..50 {
            let weights = Vector3::from_fn(|_, _| random.f64()).normalize();
            let source = Point((base * weights).into());
            let mut expected = vec![0.0; speakers.len()];
            for (corner, weight) in triangle.iter().zip(&weights) {
                expected[*corner] = *weight;
            }
            assert_close(&layout.gains(source), &expected, 1e-9);
            assert!(layout.covers(source));
        }
    }
}

#[test]
fn on_and_just_below_the_rim_of_a_dome_the_level_pair_plays() {
    let mut speakers: Vec<Point> = ITU.iter().map(|azimuth| at(*azimuth, 0.0)).collect();
    speakers.extend(mirrored(&[(45., 45.), (135., 45.)]));
    let layout = Triangulation::new(&speakers).unwrap();
    for azimuth in (0..360).step_by(5).map(f64::from) {
        let mut expected = vbap(ITU, azimuth).unwrap().0.low;
        expected.resize(speakers.len(), 0.0);
        assert_close(&layout.gains(at(azimuth, 0.0)), &expected, 1e-9);
        assert_close(&layout.gains(at(azimuth, -20.0)), &expected, 1e-9);
        assert!(layout.covers(at(azimuth, -2.0)));
        assert!(!layout.covers(at(azimuth, -4.0)));
    }
    let shared = ".4472 .4472 .4472 .4472 .4472 0 0 0 0";
    assert_gains(&layout.gains(at(0., -90.)), shared);
    assert_gains(&layout.gains(at(0., 90.)), "0 0 0 0 0 .5 .5 .5 .5");
}

#[test]
fn a_centre_that_stands_a_little_high_still_plays_a_frontal_source() {
    let mut speakers = studio(135., 90., 45., 135., 45.);
    speakers[2] = at(0.0, 4.0);
    let gains = Triangulation::new(&speakers).unwrap().gains(at(0., 0.));
    assert_gains(&gains, "0 0 1 0 0 0 0 0 0 0 0");
}

#[test]
fn a_symmetric_layout_gives_symmetric_gains() {
    let mirror = |place: Point| Point([place.0[0], -place.0[1], place.0[2]]);
    let mut random = fastrand::Rng::with_seed(2127);
    for speakers in symmetric_layouts() {
        let layout = Triangulation::new(&speakers).unwrap();
        let images: Vec<Point> = speakers.iter().copied().map(mirror).collect();
        let partner = |image: &Point| {
            let is_there = |place: &Point| place.degrees_from(*image) < 1e-6;
            speakers.iter().position(is_there).unwrap()
        };
        let partners: Vec<usize> = images.iter().map(partner).collect();
        for _ in 0..200 {
            let source = random_direction(&mut random, -1.0);
            let opposite = layout.gains(mirror(source));
            let swapped: Vec<f64> = partners.iter().map(|index| opposite[*index]).collect();
            assert_close(&layout.gains(source), &swapped, 1e-6);
        }
    }
}

#[test]
fn on_any_layout_the_gains_are_steady_at_unit_energy_and_each_loudspeaker_can_play_alone() {
    let mut random = fastrand::Rng::with_seed(15);
    let mut layouts = symmetric_layouts();
    for count in (1..40).chain([256]) {
        for lowest in [-1.0, 0.0, 0.8] {
            let speakers = (0..count).map(|_| random_direction(&mut random, lowest));
            layouts.push(speakers.collect());
        }
    }
    for speakers in layouts {
        let layout = Triangulation::new(&speakers).unwrap();
        for (index, place) in speakers.iter().enumerate() {
            assert!((layout.gains(*place)[index] - 1.0).abs() < 1e-9);
            assert!(layout.covers(*place));
        }
        // Round angles lie on edges, where a gap or an overlap between regions would show as a jump.
        for azimuth in (0..360).step_by(15).map(f64::from) {
            for elevation in (-90..=90).step_by(10).map(f64::from) {
                let gains = layout.gains(at(azimuth, elevation));
                assert!((energy(&gains) - 1.0).abs() < 1e-9);
                assert!(gains.iter().all(|gain| *gain >= 0.0));
                let nearby = layout.gains(at(azimuth + 1e-6, elevation - 1e-6));
                assert_close(&nearby, &gains, 1e-3);
            }
        }
    }
}

#[test]
fn on_a_closed_layout_the_velocity_vector_points_at_the_source() {
    let mut random = fastrand::Rng::with_seed(256);
    let scattered = (0..256).map(|_| random_direction(&mut random, -1.0));
    let mut quadrilaterals = rings(12, &[-60., -20., 10., 50.]);
    quadrilaterals.extend([at(0., 90.), at(0., -90.)]);
    for speakers in [scattered.collect(), quadrilaterals] {
        let layout = Triangulation::new(&speakers).unwrap();
        for _ in 0..1000 {
            let source = random_direction(&mut random, -1.0);
            let gains = layout.gains(source);
            assert!(gains.iter().filter(|gain| **gain > 0.0).count() <= 4);
            assert!(weighted_sum(&speakers, gains.into_iter()).degrees_from(source) < 1e-6);
        }
    }
}

#[test]
fn a_frontal_array_covers_only_what_it_encloses() {
    let layout = Triangulation::new(&mirrored(&[(30., 0.), (30., 30.)])).unwrap();
    assert!(layout.covers(at(10., 15.)));
    for outside in [at(40., 15.), at(0., 45.), at(0., -10.), at(180., 0.)] {
        assert!(!layout.covers(outside));
    }
    assert_gains(&layout.gains(at(45., 0.)), "1 0 0 0");
}

#[test]
fn two_loudspeakers_in_one_direction_are_refused() {
    let far = Point::from_spherical(30.0, 45.0, 3.0);
    assert!(Triangulation::new(&[at(30., 45.), at(0., 0.), far]).is_err());
    assert!(Triangulation::new(&[at(0., 90.), at(70., 90.)]).is_err());
    assert!(Triangulation::new(&[]).is_err());
}

#[test]
fn moving_a_source_does_not_allocate() {
    let layout = Triangulation::new(&studio(135., 90., 45., 135., 30.)).unwrap();
    let mut gains = [f64::NAN; 11];
    for source in [at(20., 10.), at(180., 10.), at(0., 80.), at(0., -80.)] {
        assert_no_alloc(|| layout.write_gains(source, &mut gains));
        assert!((energy(&gains) - 1.0).abs() < 1e-9);
    }
}

#[test]
fn the_harmonics_are_those_of_ambix() {
    let source = at(-110.0, 25.0);
    let [x, y, z] = source.0;
    let root = 3.0_f64.sqrt();
    let first_order = [1.0, y, z, x];
    let second_order = [
        root * x * y,
        root * y * z,
        (3.0 * z * z - 1.0) / 2.0,
        root * x * z,
        root / 2.0 * (x * x - y * y),
    ];
    let expected = [&first_order[..], &second_order].concat();
    assert_close(&spherical_harmonics(source, 2), &expected, 1e-12);

    // With SN3D, the squares of each order's harmonics sum to 1.
    let harmonics = spherical_harmonics(source, 31);
    for n in 0..=31 {
        assert!((energy(&harmonics[n * n..(n + 1) * (n + 1)]) - 1.0).abs() < 1e-9);
    }
}

#[test]
fn allrad_is_even_within_3_db_above_the_horizon_of_7_1_4() {
    let mut sources = rings(72, &[0., 10., 20., 30., 40., 50., 60., 70., 80.]);
    sources.push(at(0., 90.));
    for speakers in [
        studio(135., 90., 45., 135., 30.),
        studio(135., 90., 45., 135., 45.),
        studio(150., 110., 30., 150., 55.),
    ] {
        let layout = Triangulation::new(&speakers).unwrap();
        for order in [1, 2, 3, 4, 5, 7] {
            for weights in [Weights::MaxRe, Weights::Basic, Weights::Cardioid] {
                let decoder = Allrad::new(&layout, order, weights).unwrap();
                let level = |source: &Point| energy_db(energy(&decoder.gains(*source).low));
                let lowest = stats::min(sources.iter().map(level));
                let highest = stats::max(sources.iter().map(level));
                assert!(
                    highest - lowest < 3.0 && lowest < 0.5 && highest > -0.5,
                    "order {order}, {weights:?}: {lowest} to {highest} dB"
                );
            }
        }
    }
}

/// For max-rE weights, the length of the energy vector is the largest root of P(N + 1).
#[test]
fn on_a_dense_sphere_allrad_has_the_energy_vector_of_max_re() {
    let golden_angle = 180.0 * (3.0 - 5.0_f64.sqrt());
    let spiral = |step: f64| {
        at(
            step * golden_angle,
            ((step + 0.5) / 128.0 - 1.0).asin().to_degrees(),
        )
    };
    let speakers: Vec<Point> = (0..256).map(f64::from).map(spiral).collect();
    let layout = Triangulation::new(&speakers).unwrap();
    for (order, length) in [(1, 0.577), (2, 0.775), (3, 0.861)] {
        let decoder = Allrad::new(&layout, order, Weights::MaxRe).unwrap();
        for source in [at(0., 0.), at(-110., 40.), at(60., -50.)] {
            let gains = decoder.gains(source).low;
            let shares = gains.iter().map(|gain| gain * gain / energy(&gains));
            let vector = weighted_sum(&speakers, shares);
            assert!(vector.degrees_from(source) < 1.0);
            assert!((vector.length() - length).abs() < 0.01);
        }
    }
}

#[test]
fn allrad_has_no_negative_gain_with_cardioids_and_both_decoders_in_dual_band() {
    let layout = Triangulation::new(&studio(135., 90., 45., 135., 30.)).unwrap();
    let gains = |weights| {
        Allrad::new(&layout, 3, weights)
            .unwrap()
            .gains(at(70., 20.))
    };
    assert!(stats::min(gains(Weights::Cardioid).low) >= 0.0);
    assert!(stats::min(gains(Weights::Basic).low) < 0.0);
    let dual = gains(Weights::DualBand);
    assert_eq!(dual.low, gains(Weights::Basic).low);
    assert_eq!(dual.high, Some(gains(Weights::MaxRe).low));
}
