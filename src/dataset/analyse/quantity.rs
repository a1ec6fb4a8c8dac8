//! The quantities that an analysis reports, with their names, units and precision.
//!
//! The JSON result, the CSV table and the medians all take their quantities from the lists here.

use crate::analysis::figures::{InterauralFigures, ReceiverFigures, RoomFigures};
use crate::dsp::octaves::CENTRES;
use crate::stats::rounded;

/// The band that holds the whole response. The octave bands follow it, from band 1.
pub const BROADBAND: usize = 0;

/// "broadband", or the centre frequency of an octave band in Hz.
pub fn band_name(band: usize) -> String {
    if band == BROADBAND {
        "broadband".into()
    } else {
        CENTRES[band - 1].to_string()
    }
}

/// A quantity that is read from figures of the type `T`.
pub struct Quantity<T> {
    /// The name in JSON and CSV.
    pub key: &'static str,
    /// The name for people, with the unit.
    pub heading: &'static str,
    pub decimals: i32,
    /// Reads the value in that unit. Not every response has every quantity.
    pub read: fn(&T) -> Option<f64>,
}

impl<T> Quantity<T> {
    /// The value as it is reported: rounded to the quantity's decimals.
    pub fn value(&self, figures: Option<&T>) -> Option<f64> {
        let exact = (self.read)(figures?)?;
        Some(rounded(exact, self.decimals))
    }
}

/// Each receiver has these once, for the whole response.
pub const OF_RECEIVER: [Quantity<ReceiverFigures>; 3] = [
    Quantity {
        key: "onset_ms",
        heading: "Onset (ms)",
        decimals: 3,
        read: |receiver| Some(1e3 * receiver.onset?),
    },
    Quantity {
        key: "level_db",
        heading: "Level (dB)",
        decimals: 2,
        // A silent receiver has no onset, and no level either.
        read: |receiver| receiver.onset.and(Some(receiver.level_db)),
    },
    Quantity {
        key: "snr_db",
        heading: "SNR (dB)",
        decimals: 1,
        read: |receiver| receiver.snr_db,
    },
];

pub const ITD: Quantity<InterauralFigures> = Quantity {
    key: "itd_us",
    heading: "ITD (µs)",
    decimals: 1,
    read: |ears| Some(1e6 * ears.itd?),
};

pub const ILD: Quantity<InterauralFigures> = Quantity {
    key: "ild_db",
    heading: "ILD (dB)",
    decimals: 2,
    read: |ears| ears.ild_db,
};

pub const IACC: Quantity<InterauralFigures> = Quantity {
    key: "iacc",
    heading: "IACC",
    decimals: 3,
    read: |ears| ears.iacc,
};

/// A pair of ears has these in each band.
pub const OF_EARS: [Quantity<InterauralFigures>; 3] = [ITD, ILD, IACC];

pub const T30: Quantity<RoomFigures> = Quantity {
    key: "t30_s",
    heading: "T30 (s)",
    decimals: 3,
    read: |room| room.t30,
};

/// Each receiver has these in each band.
pub const OF_ROOM: [Quantity<RoomFigures>; 6] = [
    Quantity {
        key: "edt_s",
        heading: "EDT (s)",
        decimals: 3,
        read: |room| room.edt,
    },
    Quantity {
        key: "t20_s",
        heading: "T20 (s)",
        decimals: 3,
        read: |room| room.t20,
    },
    T30,
    Quantity {
        key: "c50_db",
        heading: "C50 (dB)",
        decimals: 2,
        read: |room| room.c50_db,
    },
    Quantity {
        key: "c80_db",
        heading: "C80 (dB)",
        decimals: 2,
        read: |room| room.c80_db,
    },
    Quantity {
        key: "drr_db",
        heading: "DRR (dB)",
        decimals: 2,
        read: |room| room.drr_db,
    },
];
