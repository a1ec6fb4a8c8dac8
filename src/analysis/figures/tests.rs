//! Checks the figures against responses whose figures are known in closed form.

use proptest::prelude::*;

use super::*;
use crate::analysis::interaural::arrival;
use crate::dsp::{delay, gain, noise, seeded};

const RATE: u32 = 48000;
const FLIGHT: usize = 300;

/// Noise that falls by 60 dB in `time`, and starts `range_db` above a floor.
fn room(seed: u64, time: f64, range_db: f64, seconds: f64) -> Vec<f32> {
    let mut random = seeded(seed);
    let sample = |n: usize| {
        let age = n
            .checked_sub(FLIGHT)
            .map(|samples| samples as f64 / f64::from(RATE));
        let level = age.map_or(0.0, |age| gain(-60.0 * age / time));
        level as f32 * noise(&mut random) + gain(-range_db) as f32 * noise(&mut random)
    };
    (0..samples(seconds, RATE)).map(sample).collect()
}

fn figures(responses: &[Vec<f32>]) -> Figures {
    Analyser::new(RATE, responses[0].len(), None).figures(responses)
}

#[test]
fn an_exponential_decay_has_its_closed_form_figures_in_spite_of_noise() {
    // The figures are averaged over eight rooms, since a single one is as uneven as any noise.
    let rooms: Vec<Vec<f32>> = (0..8).map(|seed| room(seed, 0.6, 52.0, 1.5)).collect();
    let receivers = figures(&rooms).receivers;
    let clarity = |early: f64| 10.0 * (10f64.powf(6.0 * early / 0.6) - 1.0).log10();
    for band in [0, 5, 6, 7, 8] {
        let mean = |figure: fn(&RoomFigures) -> Option<f64>| {
            let values = receivers
                .iter()
                .map(|receiver| figure(&receiver.rooms[band]).unwrap());
            values.sum::<f64>() / 8.0
        };
        assert!((mean(|room| room.t30) / 0.6 - 1.0).abs() < 0.03, "{band}");
        assert!((mean(|room| room.t20) / 0.6 - 1.0).abs() < 0.03, "{band}");
        assert!((mean(|room| room.edt) / 0.6 - 1.0).abs() < 0.06, "{band}");
        assert!(
            (mean(|room| room.c50_db) - clarity(0.05)).abs() < 0.5,
            "{band}"
        );
        assert!(
            (mean(|room| room.c80_db) - clarity(0.08)).abs() < 0.5,
            "{band}"
        );
    }
}

#[test]
fn a_decay_that_is_too_short_gives_no_number() {
    let broadband =
        |range_db, seconds| figures(&[room(1, 0.6, range_db, seconds)]).receivers[0].rooms[0];
    // The decay meets the noise, or is cut off, 39 dB down.
    for short in [broadband(39.0, 1.5), broadband(120.0, 0.41)] {
        assert!(
            short.t30.is_none() && (short.t20.unwrap() / 0.6 - 1.0).abs() < 0.06,
            "{short:?}"
        );
    }
    let noisy = broadband(25.0, 1.5);
    assert!(noisy.t20.is_none() && noisy.edt.is_some());
    assert!(broadband(-20.0, 1.5).c50_db.is_none());

    // The lowest filter rings for as long as this room.
    let rooms = &figures(&[room(1, 0.15, 90.0, 0.5)]).receivers[0].rooms;
    assert!(rooms[1].t20.is_none() && rooms[5].t20.is_some());
}

#[test]
fn the_direct_sound_and_the_noise_are_weighed_against_the_rest() {
    let mut response = room(2, 0.5, 70.0, 1.0);
    response[FLIGHT..FLIGHT + 240].fill(0.0);
    let reverberant = energy(&response);
    response[FLIGHT] = (4.0 * reverberant).sqrt() as f32;
    let receiver = &figures(&[response]).receivers[0];
    assert_eq!(receiver.onset, Some(FLIGHT as f64 / 48000.0));
    assert!((receiver.rooms[0].drr_db.unwrap() - 6.02).abs() < 0.05);
    assert!((receiver.rooms[8].drr_db.unwrap() - 6.02).abs() < 0.7);
    let expected_snr_db = energy_db(5.0 * reverberant / (48000.0 * 1e-7));
    assert!((receiver.snr_db.unwrap() - expected_snr_db).abs() < 1.0);
}

#[test]
fn a_later_and_softer_right_ear_is_a_source_on_the_left_in_every_octave() {
    let mut ears = [vec![0.0; 512], vec![0.0; 512]];
    delay::add_impulse(&mut ears[0], 100.0, 1.0);
    delay::add_impulse(&mut ears[1], 131.4, 0.5);
    let found = figures(&ears);
    assert_eq!(found.ears.len(), 9);
    for octave in &found.ears[1..] {
        assert!(
            (octave.itd.unwrap() - 31.4 / 48000.0).abs() < 2e-6,
            "{octave:?}"
        );
        assert!((octave.ild_db.unwrap() - 6.02).abs() < 0.02, "{octave:?}");
    }
    assert!((found.ears[0].itd.unwrap() - 31.4 / 48000.0).abs() < 1e-6);
    assert!(
        found.receivers[0]
            .rooms
            .iter()
            .all(|room| room.t20.is_none() && room.c50_db.is_none())
    );

    let [left, right] = ears.map(|response| arrival(&response, 100, RATE).unwrap());
    assert!(
        (right - left - 31.4 / 48000.0).abs() < 2.6e-6 * 8.0,
        "{}",
        (right - left) * 48000.0
    );
}

#[test]
fn the_iacc_is_the_share_of_the_sound_that_both_ears_have() {
    let [shared, unrelated] = [3, 4].map(|seed| room(seed, 3.0, 90.0, 0.5));
    let mut right: Vec<f32> = shared
        .iter()
        .zip(unrelated)
        .map(|(a, b)| -0.6 * a + 0.8 * b)
        .collect();
    right.rotate_right(20);
    let ears = figures(&[shared, right]).ears;
    assert!(
        (ears[0].iacc.unwrap() - 0.6).abs() < 0.03 && (ears[8].iacc.unwrap() - 0.6).abs() < 0.06
    );
}

proptest! {
    #![proptest_config(crate::testing::proptest_config())]

    #[test]
    fn any_samples_give_numbers_or_none(
        taps in prop::collection::vec((0..2usize, 0.0..1.0f64, -1e9..1e9f32), 0..40),
        length in 1..9000usize,
        rate in prop::sample::select(vec![8000, 44100, 96000]),
    ) {
        let mut ears = vec![vec![0.0; length]; 2];
        for (ear, place, value) in taps {
            ears[ear][(place * length as f64) as usize] = value;
        }
        let found = Analyser::new(rate, length, None).figures(&ears);
        let rooms = found.receivers.iter().flat_map(|receiver| &receiver.rooms);
        let values = rooms.flat_map(|room| [room.edt, room.t20, room.t30, room.c50_db, room.drr_db]);
        prop_assert!(values.chain(found.ears.iter().map(|band| band.itd)).flatten().all(f64::is_finite));
    }
}
