//! Checks the panning laws against published gains and closed forms.

mod with_height;

use proptest::prelude::*;

use super::*;

const CROSS: &[f64] = &[0., 90., 180., 270.];
const OCTAGON: &[f64] = &[0., 45., 90., 135., 180., 225., 270., 315.];
const ITU: &[f64] = &[0., 30., 110., 250., 330.];

fn ambisonics(speakers: &[f64], azimuth: f64, order: u32, weights: Weights) -> Gains {
    HorizontalDecoder::new(speakers, order, weights)
        .unwrap()
        .gains(azimuth)
}

#[track_caller]
fn assert_gains(found: &[f64], published: &str) {
    let published: Vec<f64> = published.split(' ').map(|x| x.parse().unwrap()).collect();
    let agree = found
        .iter()
        .zip(&published)
        .all(|(a, b)| (a - b).abs() < 6e-5);
    assert!(agree && found.len() == published.len(), "{found:.4?}");
}

/// Tables D.1 to D.3 of Satongar (2016).
#[test]
fn the_published_gains_come_out() {
    let half = "0 0 .7071 .7071 0 0 0 0";
    for (speakers, azimuth, published) in [
        (&[30., 330.][..], 20., ".9753 .2211"),
        (&[30., 330.], 15., ".9391 .3437"),
        (&[0., 30.], 20., ".4527 .8917"),
        (OCTAGON, 112.5, half),
        (OCTAGON, 100., "0 0 .9571 .2898 0 0 0 0"),
        (ITU, 290., "0 0 0 .7071 .7071"),
        (ITU, 190., "0 0 .6604 .7509 0"),
        (ITU, -250., "0 0 1 0 0"),
    ] {
        let (gains, enclosed) = vbap(speakers, azimuth).unwrap();
        assert_gains(&gains.low, published);
        assert!(enclosed);
    }

    use Weights::{Basic, MaxRe, Satongar};
    #[rustfmt::skip]
    let decoders = [
        (CROSS, 20., 1, Basic, ".7198 .4210 -.2198 .0790"),
        (CROSS, 20., 1, MaxRe, ".8234 .5246 -.1163 .1825"),
        (OCTAGON, 20., 3, Basic, ".6764 .5770 -.1975 .1001 -.0434 -.0056 .0645 -.1715"),
        (OCTAGON, 20., 3, MaxRe, ".7429 .6685 -.0202 .0087 -.0063 .0064 -.0093 .0234"),
        (OCTAGON, 112.5, 3, Basic, ".0835 -.1871 .6284 .6284 -.1871 .0835 -.0249 -.0249"),
        (OCTAGON, 112.5, 3, MaxRe, half),
        (CROSS, 0., 1, Satongar, ".8536 .3536 -.1464 .3536"),
        (OCTAGON, 45., 3, Satongar, ".2138 .8409 .2138 -.0397 .1398 -.0544 .1398 -.0397"),
        (CROSS, 115., 2, Satongar, ".0031 .9459 .4257 .0396"),
        (&[45., 135., 225., 315.], 0., 1, Satongar, ".7071 0 0 .7071"),
    ];
    for (speakers, azimuth, order, weights, published) in decoders {
        let gains = ambisonics(speakers, azimuth, order, weights);
        assert_gains(&gains.low, published);
    }
}

/// Bekkos (2012) on 5.0, and the square of Carlsson (2004).
#[test]
fn the_worked_gains_of_the_other_papers_come_out() {
    for (azimuth, published) in [
        (60., "0 .8374 .5466 0 0"),
        (90., "0 .3673 .9301 0 0"),
        (160., "0 0 .7938 .6081 0"),
    ] {
        assert_gains(&vbap(ITU, azimuth).unwrap().0.low, published);
    }
    let square = [45., 135., 225., 315.];
    assert_gains(
        &ambisonics(&square, 45., 1, Weights::Basic).low,
        ".75 .25 -.25 .25",
    );
    assert_gains(
        &ambisonics(&square, 45., 1, Weights::Cardioid).low,
        ".5 .25 0 .25",
    );
    assert_gains(
        &ambisonics(ITU, 110., 1, Weights::Cardioid).low,
        ".1316 .2347 .4 .0468 .0468",
    );
}

#[test]
fn outside_every_pair_the_nearest_loudspeaker_plays() {
    for (speakers, azimuth, expected) in [
        (&[-30., 30.][..], 100., "0 1"),
        (&[-90., 90.], -10., "1 0"),
        (&[10.], 0., "1"),
    ] {
        let (gains, enclosed) = vbap(speakers, azimuth).unwrap();
        assert_gains(&gains.low, expected);
        assert!(!enclosed);
    }
    assert!(vbap(&[-30., 330.], 0.).is_err());
}

#[test]
fn an_uneven_ring_gets_a_lower_order_than_its_count_allows() {
    assert_eq!([CROSS, OCTAGON, ITU].map(natural_order), [1, 3, 1]);
}

proptest! {
    #![proptest_config(crate::testing::proptest_config())]

    #[test]
    fn a_regular_ring_of_any_order_has_the_closed_form(
        order in 0..24u32,
        spare in 1..4u32,
        azimuth in -360.0..360.0f64,
    ) {
        let count = f64::from(2 * order + spare);
        let ring: Vec<f64> = (0..2 * order + spare).map(|n| 360.0 * f64::from(n) / count).collect();
        let gains = ambisonics(&ring, azimuth, order, Weights::Basic);
        for (gain, speaker) in gains.low.iter().zip(&ring) {
            let term = |m: u32| (f64::from(m) * (speaker - azimuth).to_radians()).cos();
            let expected = (1.0 + 2.0 * (1..=order).map(term).sum::<f64>()) / count;
            prop_assert!((gain - expected).abs() < 1e-9);
        }
    }
}
