//! Checks the figures against responses whose figures are known in closed form.

use proptest::prelude::*;

use super::*;
use crate::analysis::interaural::arrival;
use crate::dsp::biquad::Biquad;
use crate::dsp::deconvolve::Deconvolver;
use crate::dsp::sweep::{Law, Sweep};
use crate::dsp::{add, delay, gain, noise, rise, seeded};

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

/// Asserts that each T20 and T30 is missing, or within 20% of that of the `clean` response.
#[track_caller]
fn assert_right_or_missing(found: &[RoomFigures], clean: &[f32]) {
    let expected = &figures(&[clean.to_vec()]).receivers[0].rooms;
    for (found, expected) in found.iter().zip(expected) {
        for (time, expected) in [(found.t20, expected.t20), (found.t30, expected.t30)] {
            let is_right = |time: f64| (time / expected.unwrap_or(0.4) - 1.0).abs() < 0.2;
            assert!(time.is_none_or(is_right), "{found:?} for {expected:?}");
        }
    }
}

/// What deconvolution makes of 4 s of noise that were recorded with a sweep of 3 s.
fn deconvolved_noise(seed: u64, top_hertz: f64) -> Vec<f32> {
    let sweep = Sweep {
        law: Law::Exponential,
        seconds: 3.0,
        band: [20.0, 20000.0],
        amplitude: 0.5,
    };
    let mut random = seeded(seed);
    let mut recording: Vec<f32> = (0..4 * RATE).map(|_| noise(&mut random)).collect();
    Biquad::low_pass(top_hertz, RATE).filter(&mut recording);
    let mut deconvolver = Deconvolver::new(&sweep.render(RATE), RATE, sweep.band, recording.len());
    deconvolver.response(&recording).to_vec()
}

#[test]
fn the_fading_noise_of_a_deconvolution_is_no_decay() {
    let clean = room(5, 0.4, 200.0, 1.0);
    for top_hertz in [100.0, 20000.0] {
        let floor = deconvolved_noise(6, top_hertz);
        for noise_gain in [0.1, 1.0, 10.0] {
            let mut response: Vec<f32> = floor.iter().map(|x| noise_gain * x).collect();
            add(&mut response, &clean);
            let rooms = &figures(&[response]).receivers[0].rooms;
            assert_right_or_missing(rooms, &clean);
            if noise_gain < 1.0 {
                assert!((rooms[6].t30.unwrap() / 0.4 - 1.0).abs() < 0.1);
            }
        }
    }
}

#[test]
fn noise_that_is_faded_gated_or_drifts_is_no_decay() {
    let windows: [fn(f64) -> f64; 5] = [
        |time| rise((4.0 - time) / 3.0),
        |time| (4.0 - time) / 4.0,
        |time| if time < 1.5 { 1.0 } else { 0.01 },
        |time| if time < 1.5 { 1.0 } else { 0.0 },
        |time| gain(-4.0 * time),
    ];
    for (index, window) in windows.into_iter().enumerate() {
        for range_db in [35.0, 55.0] {
            let mut response = room(7, 0.4, range_db, 4.0);
            for (n, sample) in response.iter_mut().enumerate() {
                *sample *= window(n as f64 / 48000.0) as f32;
            }
            let rooms = &figures(&[response]).receivers[0].rooms;
            assert_right_or_missing(rooms, &room(7, 0.4, 200.0, 1.0));
            assert_eq!(rooms[0].t30.is_some(), range_db > 45.0, "{index}");
            let clarity = 10.0 * (10f64.powf(6.0 * 0.05 / 0.4) - 1.0).log10();
            assert!((rooms[0].c50_db.unwrap() - clarity).abs() < 0.5, "{index}");
        }
    }
}

#[test]
fn a_gate_neither_shortens_a_decay_nor_raises_the_snr() {
    let gated = |mut response: Vec<f32>, from: usize| {
        response[from..].iter_mut().for_each(|x| *x *= 0.001);
        figures(&[response[FLIGHT..].to_vec()]).receivers.remove(0)
    };
    // The gate closes 15 dB down.
    let room_figures = gated(room(8, 2.0, 90.0, 2.0), 24000).rooms[0];
    assert!(room_figures.t20.is_none() && room_figures.t30.is_none());

    // The decay holds the energy of 0.4 s / ln 10⁶, and the noise lasts for 1 s.
    let expected_db = 50.0 + energy_db(0.4 / 1e6f64.ln());
    let snr_db = gated(room(8, 0.4, 50.0, 2.0), 48000).snr_db.unwrap();
    assert!((snr_db - expected_db).abs() < 1.0, "{snr_db}");
}

#[test]
fn halls_double_slopes_and_echoes_keep_their_figures() {
    for time in [3.0, 12.0] {
        let mut hall = room(9, time, 70.0, 1.2 * time);
        hall[FLIGHT] = energy(&hall).sqrt() as f32;
        let t30 = figures(&[hall]).receivers[0].rooms[0].t30.unwrap();
        assert!((t30 / time - 1.0).abs() < 0.03, "{t30}");
    }

    // The expected time is the regression over the closed form of the two slopes' integral.
    let mut coupled = room(10, 0.5, 90.0, 4.0);
    let slow: Vec<f32> = room(11, 2.0, 200.0, 4.0).iter().map(|x| 0.1 * x).collect();
    add(&mut coupled, &slow);
    let remaining = |time: f64| 0.5 * gain(-240.0 * time) + 0.01 * 2.0 * gain(-60.0 * time);
    let levels = (0..4000).map(|ms| energy_db(remaining(f64::from(ms) / 1e3) / remaining(0.0)));
    let range: Vec<f64> = levels.filter(|db| (-35.0..-5.0).contains(db)).collect();
    let expected = -60.0 / crate::stats::Line::regression(&range, 0.0, 1e-3).slope;
    let t30 = figures(&[coupled]).receivers[0].rooms[0].t30.unwrap();
    assert!((t30 / expected - 1.0).abs() < 0.03, "{t30} for {expected}");

    let mut echoing = room(12, 1.0, 90.0, 2.0);
    echoing[FLIGHT + 19200] = 8.0;
    let (early, late) = echoing.split_at(FLIGHT + 2400);
    let expected_db = energy_db(energy(early) / energy(late));
    let found = figures(&[echoing]).receivers[0].rooms[0];
    assert!((found.c50_db.unwrap() - expected_db).abs() < 0.05 && found.t30.is_some());
}

#[test]
fn a_late_energy_that_is_mostly_noise_gives_no_clarity() {
    // After 80 ms the room has fallen by 24 dB, and the noise lies 27 dB down.
    let found = figures(&[room(13, 0.2, 27.0, 1.0)]).receivers[0].rooms[0];
    assert!(
        found.c80_db.is_none() && found.drr_db.is_some(),
        "{found:?}"
    );
}

#[test]
fn a_hall_close_to_the_noise_does_not_get_the_early_decay_of_its_direct_sound() {
    for range_db in [6.0, 9.0, 12.0] {
        let mut response = room(15, 2.5, range_db, 6.0);
        // The hall holds a third of the energy, so most of the EDT's range is the hall's decay.
        let hall_energy = 48000.0 * 2.5 / 1e6f32.ln();
        response[FLIGHT] = (2.0 * hall_energy).sqrt();
        for found in &figures(&[response]).receivers[0].rooms[4..] {
            let is_right = |time: f64| (time / 2.5 - 1.0).abs() < 0.3;
            assert!(found.edt.is_none_or(is_right), "{range_db}: {found:?}");
        }
    }
}

#[test]
fn noise_long_before_the_direct_sound_is_not_the_onset() {
    let mut random = seeded(14);
    let mut response: Vec<f32> = (0..RATE).map(|_| 0.04 * noise(&mut random)).collect();
    response[24000] = 1.0;
    assert_eq!(figures(&[response]).receivers[0].onset, Some(0.5));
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
