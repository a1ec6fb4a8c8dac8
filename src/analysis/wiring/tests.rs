//! Checks the survey on measured heads and rooms, which are not part of the repository. `AURIG_DATA`
//! names their folder, and `tests/command/real_data.rs` names their authors. Simulated rigs are
//! tested through `aurig check`.

use std::path::PathBuf;

use super::*;
use crate::dsp::Responses;
use crate::dsp::seeded;
use crate::formats::sofa::SofaReader;
use crate::formats::sound::Sound;

fn data(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("AURIG_DATA").unwrap()).join(name)
}

/// Responses by loudspeaker, ear and sample, in lists that a test can spoil.
type Take = Vec<Vec<Vec<f32>>>;

/// The flaws and the suspects that a survey finds in `takes`, each of which comes with its yaw.
fn flaws(places: Vec<Point>, takes: &[(f64, Take)], rate: u32, time_zero: TimeZero) -> Vec<Flaw> {
    let mut survey = WiringSurvey::new(StatedGeometry {
        delays: vec![0.0; places.len()],
        places,
        binaural: true,
        by_hand: false,
    });
    for (yaw, responses) in takes {
        let responses = Responses::from_speakers(responses, rate);
        survey.add_responses(*yaw, &responses, time_zero, &|_, _| true);
    }
    let diagnosis = survey.diagnosis();
    [diagnosis.flaws, diagnosis.suspects].concat()
}

struct MeasuredHead {
    reader: SofaReader,
    directions: Vec<Point>,
}

impl MeasuredHead {
    fn all() -> impl Iterator<Item = Self> {
        let names = [
            "MIT_KEMAR_normal_pinna",
            "LISTEN_1002_IRC_1002_C_HRIR",
            "FHK_HRIR_L2354",
            "FABIAN_hrirs",
            "KEMAR_HRTFs_lfcorr",
        ];
        names.into_iter().map(|name| {
            let path = data(&format!("sofa/{name}.sofa"));
            let reader = SofaReader::open(&path).unwrap();
            let sources: Vec<f64> = netcdf::open(path)
                .unwrap()
                .variable("SourcePosition")
                .unwrap()
                .get_values(..)
                .unwrap();
            let directions = sources
                .chunks(3)
                .map(|source| Point::from_spherical(source[0], source[1], 2.0))
                .collect();
            Self { reader, directions }
        })
    }

    fn nearest(&self, place: Point) -> usize {
        let distance = |n: &usize| (self.directions[*n] - place).length();
        (0..self.directions.len())
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .unwrap()
    }

    /// The takes of loudspeakers at `places`, if the head turns by `sense` times each of the `yaws`.
    fn takes(&self, places: &[Point], yaws: &[f64], sense: f64) -> Vec<(f64, Take)> {
        let responses_from = |place: Point| {
            let ears = self
                .reader
                .measurement(self.nearest(place))
                .unwrap()
                .to_channels(0);
            ears.into_iter()
                .map(|ear| [vec![0.0; 200], ear, vec![0.0; 200]].concat())
                .collect()
        };
        let take_at = |yaw: f64| -> Take {
            let seen = places.iter().map(|place| place.seen_at(sense * yaw));
            seen.map(responses_from).collect()
        };
        yaws.iter().map(|yaw| (*yaw, take_at(*yaw))).collect()
    }

    fn flaws(&self, claimed: &[Point], takes: &[(f64, Take)]) -> Vec<Flaw> {
        flaws(
            claimed.to_vec(),
            takes,
            self.reader.rate as u32,
            TimeZero::Shared,
        )
    }
}

fn invert(response: &mut [f32]) {
    for sample in response {
        *sample = -*sample;
    }
}

fn swap_ears(take: &mut Take) {
    for ears in take {
        ears.reverse();
    }
}

fn invert_right_ear(take: &mut Take) {
    for ears in take {
        invert(&mut ears[1]);
    }
}

const YAWS: [f64; 3] = [0.0, 30.0, -30.0];

fn ring() -> Vec<Point> {
    [0, 30, 45, 90, 110, 135, 180, 225, 250, 270, 315, 330]
        .map(|azimuth| Point::from_spherical(azimuth.into(), 0.0, 2.0))
        .into()
}

/// The stated azimuths are off by up to 3°, as on a real ring.
#[test]
#[ignore = "needs AURIG_DATA"]
fn measured_heads_raise_no_alarm_on_any_layout() {
    for (number, head) in MeasuredHead::all().enumerate() {
        let mut random = seeded(number as u64);
        for layout in 0..25 {
            let mut place = |_| {
                let azimuth = 360.0 * random.f64();
                let elevation = if layout % 2 == 0 {
                    0.0
                } else {
                    70.0 * random.f64() - 20.0
                };
                Point::from_spherical(azimuth, elevation, 2.0)
            };
            let wanted: Vec<Point> = if layout == 0 {
                ring()
            } else {
                (0..1 + layout % 12).map(&mut place).collect()
            };
            let places: Vec<Point> = wanted
                .iter()
                .map(|place| head.directions[head.nearest(*place)])
                .collect();
            // Some heads were measured only in a few planes.
            let turnable = |place: &Point| {
                YAWS.iter().all(|yaw| {
                    (head.directions[head.nearest(place.seen_at(*yaw))] - place.seen_at(*yaw))
                        .length()
                        < 0.15
                })
            };
            let places: Vec<Point> = places.into_iter().filter(turnable).collect();
            let claimed: Vec<Point> = places
                .iter()
                .map(|place| place.seen_at(6.0 * random.f64() - 3.0))
                .collect();

            let takes = head.takes(&places, &YAWS, 1.0);
            assert_eq!(
                head.flaws(&claimed, &takes),
                [],
                "head {number}, layout {layout}"
            );
            assert_eq!(
                head.flaws(&claimed, &takes[..1]),
                [],
                "head {number}, layout {layout}, at rest"
            );
        }
    }
}

#[test]
#[ignore = "needs AURIG_DATA"]
fn measured_heads_show_each_fault() {
    for (number, head) in MeasuredHead::all().enumerate() {
        let ring = ring();
        assert_eq!(
            head.flaws(&ring, &head.takes(&ring, &YAWS, -1.0)),
            [Flaw::TableReversed]
        );
        assert_eq!(
            head.flaws(&ring, &head.takes(&ring, &YAWS, 0.0)),
            [Flaw::TableStuck]
        );

        let flawless = head.takes(&ring, &YAWS, 1.0);
        let spoilt = |spoil: &dyn Fn(&mut Take)| {
            let mut takes = flawless.clone();
            for (_, take) in &mut takes {
                spoil(take);
            }
            head.flaws(&ring, &takes)
        };
        assert_eq!(spoilt(&swap_ears), [Flaw::EarsSwapped]);
        assert_eq!(spoilt(&invert_right_ear), [Flaw::EarInverted]);
        for speaker in 0..12 {
            let found = spoilt(&|take| {
                for response in &mut take[speaker] {
                    invert(response);
                }
            });
            assert_eq!(found, [Flaw::SpeakerInverted { speaker }], "head {number}");
            for other in 0..speaker {
                let found = spoilt(&|take| take.swap(speaker, other));
                assert_eq!(
                    found,
                    [Flaw::Exchanged {
                        speakers: [other, speaker]
                    }],
                    "head {number}"
                );
            }
        }
    }
}

/// Three of the heads were measured at all elevations. The dome has loudspeakers right above level
/// ones, and one right above the head.
#[test]
#[ignore = "needs AURIG_DATA"]
fn measured_heads_pass_a_dome_and_show_its_faults() {
    let level = [0, 30, -30, 90, -90, 135, -135].map(|azimuth| (azimuth, 0));
    let raised = [
        (0, 30),
        (30, 30),
        (-30, 30),
        (90, 45),
        (-90, 45),
        (135, 45),
        (180, 60),
        (0, 90),
    ];
    let dome: Vec<Point> = level
        .into_iter()
        .chain(raised)
        .map(|(azimuth, elevation)| Point::from_spherical(azimuth.into(), elevation.into(), 2.0))
        .collect();
    for head in MeasuredHead::all().take(3) {
        let flawless = head.takes(&dome, &YAWS, 1.0);
        assert_eq!(head.flaws(&dome, &flawless), []);
        assert_eq!(head.flaws(&dome, &flawless[..1]), []);

        let spoilt = |spoil: &dyn Fn(&mut Take)| {
            let mut takes = flawless.clone();
            for (_, take) in &mut takes {
                spoil(take);
            }
            head.flaws(&dome, &takes)
        };
        for speaker in level.len()..dome.len() {
            let found = spoilt(&|take| take[speaker].iter_mut().for_each(|ear| invert(ear)));
            assert_eq!(found, [Flaw::SpeakerInverted { speaker }]);
        }
        for speakers in [[3, 10], [8, 9], [10, 14], [0, 14], [8, 12]] {
            let found = spoilt(&|take| take.swap(speakers[0], speakers[1]));
            assert_eq!(found, [Flaw::Exchanged { speakers }]);
        }
    }
}

/// In both rooms some reflections are louder than the direct sound.
#[test]
#[ignore = "needs AURIG_DATA"]
fn measured_rooms_raise_no_alarm_and_show_swapped_ears_and_a_reversed_table() {
    let read = |name: String| Sound::read(&data(&name)).unwrap().channels;
    let mut places = Vec::new();
    let mut responses = Vec::new();
    for file in std::fs::read_dir(data("rooms/bbc")).unwrap() {
        let name = file.unwrap().file_name().into_string().unwrap();
        let direction = name.trim_end_matches(".wav").rsplit('_').next().unwrap();
        let elevation = if direction.starts_with('U') {
            40.0
        } else {
            0.0
        };
        places.push(Point::from_spherical(
            direction[1..].parse().unwrap(),
            elevation,
            2.0,
        ));
        responses.push(read(format!("rooms/bbc/{name}")));
    }
    assert_eq!(
        flaws(
            places.clone(),
            &[(0.0, responses.clone())],
            48000,
            TimeZero::Unknown
        ),
        []
    );
    swap_ears(&mut responses);
    assert_eq!(
        flaws(places, &[(0.0, responses)], 48000, TimeZero::Unknown),
        [Flaw::EarsSwapped]
    );

    let turning = |sense: i32| {
        let takes = [0, 40, -40].map(|yaw| {
            (
                f64::from(yaw),
                vec![read(format!("rooms/rostock/brir{:+}.wav", sense * yaw))],
            )
        });
        flaws(
            vec![Point([6.3, 0.0, 0.0])],
            &takes,
            44100,
            TimeZero::Unknown,
        )
    };
    assert_eq!(turning(1), []);
    assert!(turning(-1).contains(&Flaw::TableReversed));
}
