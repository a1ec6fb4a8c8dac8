//! A model of a head and a room as the user describes it, by options or in an experiment file.
//!
//! The fields are also the keys of an experiment file, and are stored in a dataset's `Comment`.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::geometry::speakers::SpeakerChoice;
use crate::model::head::HeadModel;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields)]
#[group(id = "model")]
pub struct SceneModel {
    /// The name by which an experiment's conditions refer to the model.
    #[arg(skip)]
    pub name: String,

    /// The model of the head [default: sphere]
    #[arg(long, value_enum, ignore_case = true)]
    pub head: Option<HeadModel>,

    /// A set of free-field responses, in place of a model of the head
    #[arg(long, value_name = "SOFA")]
    pub hrir: Option<PathBuf>,

    /// The radius of the sphere, or of the snowman's head [default: 0.0875, 0.11]
    #[arg(long, value_name = "METRES", allow_hyphen_values = true)]
    pub head_radius: Option<f64>,

    /// The size of the ellipsoid, in metres [default: 0.15,0.2,0.22]
    #[arg(
        long,
        value_name = "WIDTH,DEPTH,HEIGHT",
        allow_hyphen_values = true,
        value_delimiter = ','
    )]
    pub head_size: Vec<f64>,

    /// The offset of the ellipsoid's ears from its centre, in metres [default: 0.01,0.02]
    #[arg(
        long,
        value_name = "BACK,DOWN",
        allow_hyphen_values = true,
        value_delimiter = ','
    )]
    pub ear_offset: Vec<f64>,

    /// The radius of the snowman's torso [default: 0.169]
    #[arg(long, value_name = "METRES", allow_hyphen_values = true)]
    pub torso_radius: Option<f64>,

    /// The length of the snowman's neck [default: 0.053]
    #[arg(long, value_name = "METRES", allow_hyphen_values = true)]
    pub neck: Option<f64>,

    /// Give the snowman the second of the two published pinnae
    #[arg(long)]
    pub other_pinna: bool,

    /// The loudspeakers' azimuths, or directions such as 30@45 [default: the twelve of the simulated rig]
    #[arg(
        long,
        value_name = "AZIMUTHS",
        allow_hyphen_values = true,
        value_delimiter = ','
    )]
    pub speakers: Vec<SpeakerChoice>,

    /// A name for each loudspeaker
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub names: Vec<String>,

    /// Which of the loudspeakers are subwoofers, by name, azimuth or direction
    #[arg(
        long,
        value_name = "SPEAKERS",
        allow_hyphen_values = true,
        value_delimiter = ',',
        alias = "subwoofer"
    )]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub subwoofers: Vec<SpeakerChoice>,

    /// The distance from the centre: one for all loudspeakers, or one for each [default: 2.1]
    #[arg(
        long,
        value_name = "METRES",
        allow_hyphen_values = true,
        value_delimiter = ','
    )]
    pub distance: Vec<f64>,

    /// The elevation where --speakers gives none: one for all loudspeakers, or one for each [default: 0]
    #[arg(
        long,
        value_name = "DEGREES",
        allow_hyphen_values = true,
        value_delimiter = ','
    )]
    pub elevation: Vec<f64>,

    /// The yaws, as 0,30,-40 or FIRST:STEP:LAST [default: 0:5:355]
    #[arg(long, value_name = "YAWS", allow_hyphen_values = true)]
    pub yaw: Option<String>,

    /// Two opposite corners of a grid of positions, in metres
    #[arg(
        long,
        value_name = "X,Y,X,Y",
        allow_hyphen_values = true,
        value_delimiter = ','
    )]
    pub area: Vec<f64>,

    /// The distance between the positions of that grid [default: 0.5]
    #[arg(long, value_name = "METRES", allow_hyphen_values = true)]
    pub spacing: Option<f64>,

    /// The size of the room, in metres [default: none, or 6.6,5.8,2.8 with a reverberation time]
    #[arg(
        long,
        value_name = "LENGTH,WIDTH,HEIGHT",
        allow_hyphen_values = true,
        value_delimiter = ','
    )]
    pub room: Vec<f64>,

    /// The time in which the sound falls by 60 dB [default: 0.27]
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true, aliases = ["rt60", "t60"])]
    pub reverberation_time: Option<f64>,

    /// The centre of the loudspeakers' ring: metres from the rear wall, the right wall and the floor [default: near the middle, at 1.2]
    #[arg(
        long,
        value_name = "X,Y,Z",
        allow_hyphen_values = true,
        value_delimiter = ',',
        alias = "center"
    )]
    pub centre: Vec<f64>,

    /// The order of the image sources [default: 3]
    #[arg(long, value_name = "ORDER", allow_hyphen_values = true)]
    pub reflections: Option<u32>,

    /// The walls' reflection factor [default: that of the reverberation time]
    #[arg(long, value_name = "FACTOR", allow_hyphen_values = true)]
    pub walls: Option<f64>,

    /// Reflect only at the four walls, and once at the floor, as Molteni (2014) does
    #[arg(long)]
    pub plan: bool,

    /// Begin the tail at once, this long after the direct sound [default: fade it in from 5 to 25]
    #[arg(long, value_name = "MS", allow_hyphen_values = true)]
    pub tail_after: Option<f64>,

    /// Leave the tail out
    #[arg(long)]
    pub no_tail: bool,

    /// The length of each response [default: until it has died away]
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
    pub length: Option<f64>,

    /// The seed of the tail's random noise [default: 1]
    #[arg(long)]
    pub seed: Option<u32>,
}

impl SceneModel {
    /// The keys that are set, as JSON. A measured head is given by its file's name, without the folder.
    /// JSON holds only Unicode, so other bytes in that name are replaced.
    pub fn description(&self) -> String {
        let mut model = self.clone();
        model.hrir = self
            .hrir
            .as_deref()
            .and_then(Path::file_name)
            .map(|name| PathBuf::from(&*name.to_string_lossy()));

        let mut description = json!(model);
        if let Some(keys) = description.as_object_mut() {
            keys.retain(|_, value| is_set(value));
        }
        description.to_string()
    }
}

fn is_set(value: &Value) -> bool {
    match value {
        Value::Null => false,
        Value::Bool(flag) => *flag,
        Value::String(text) => !text.is_empty(),
        Value::Array(items) => !items.is_empty(),
        Value::Number(_) | Value::Object(_) => true,
    }
}
