//! The words by which the command line names the enums of the lower layers, with their help.
//!
//! They are here because those layers do not use clap. Each word is the same as in TOML and JSON.

use clap::ValueEnum;
use clap::builder::PossibleValue;

use crate::analysis::equaliser;
use crate::formats::surround::SurroundFormat;
use crate::model::head;
use crate::render::panning::Weights;
use crate::rig::Route;
use crate::rig::calibration::BalanceMethod;

/// Makes an enum the value of an option. The `match` does not compile if a variant is left out.
macro_rules! option_values {
    ($enum:ty { $($variant:ident = $word:literal $(or $alias:literal)?: $help:literal,)* }) => {
        impl ValueEnum for $enum {
            fn value_variants<'a>() -> &'a [Self] {
                &[$(Self::$variant),*]
            }

            fn to_possible_value(&self) -> Option<PossibleValue> {
                Some(match self {
                    $(Self::$variant => PossibleValue::new($word).help($help)$(.alias($alias))?,)*
                })
            }
        }
    };
}

option_values!(Route {
    Headphones = "headphones": "Through the dataset",
    Speakers = "speakers": "To the real loudspeakers",
});

option_values!(SurroundFormat {
    Hesuvi = "hesuvi": "A response file for HeSuVi",
    Impulcifer = "impulcifer": "Impulcifer's hrir.wav, or its recordings such as FL,FR.wav",
});

option_values!(BalanceMethod {
    Calibrator = "calibrator": "One calibrator, put on each microphone in turn",
    Loudspeaker = "loudspeaker": "A loudspeaker that the head faces",
});

option_values!(head::HeadModel {
    Sphere = "sphere": "With a shadow and one pinna echo (Brown and Duda 1998)",
    Ellipsoid = "ellipsoid": "Fitted to a listener's head, with a shadow and front/back colouring (Bekkos 2012)",
    Snowman = "snowman": "A head on a torso, with five pinna echoes (Molteni 2014)",
});

option_values!(Weights {
    Basic = "basic": "All 1, for the longest velocity vector",
    MaxRe = "max-re": "cos(mπ / (2M + 2)) at unit energy, for the longest energy vector",
    DualBand = "dual-band": "Basic below 380 Hz and max-rE above",
    Satongar = "satongar": "√2, 1, √(3/4), √(5/8) and so on, as in the localisation tests of Satongar (2016)",
    Cardioid = "cardioid" or "in-phase": "A cardioid aimed at each loudspeaker, so that no gain is negative",
});

option_values!(equaliser::EqualiserMethod {
    LogMean = "log-mean": "Inverts the mean level of the seatings (Satongar 2016)",
    MasieroFels = "masiero-fels": "Inverts their upper envelope, which leaves notches alone (Masiero and Fels 2011)",
});
