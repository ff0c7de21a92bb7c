//! What a snapshot has measured about its own waters.

use serde::{Deserialize, Serialize};

use super::survey::Deviation;
use crate::forecast::{Scales, ScalesByBasis};
use crate::svti::{Damaged, Snapshot};

/// How far answers can be trusted, and where unusual begins.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Calibration {
    pub scales: ScalesByBasis,
    pub unusual: Deviation,
}

impl Calibration {
    /// The snapshot's section that holds it, as JSON.
    pub const SECTION: &str = "calibration";

    /// It scales nothing, and its limits are the least that any waters get.
    pub const NEUTRAL: Self = Self {
        scales: ScalesByBasis {
            own_past: Scales::NEUTRAL,
            other_vessels: Scales::NEUTRAL,
            no_match: Scales::NEUTRAL,
        },
        unusual: Deviation { off_route_m: 250.0, opposed: 8.0 },
    };

    /// The snapshot's own, or the default if it has none.
    pub fn of(snapshot: &Snapshot) -> Result<Self, Damaged> {
        let section = snapshot.appended::<u8>(Self::SECTION)?;
        match section.all()? {
            [] => Ok(Self::default()),
            json => serde_json::from_slice(json).map_err(|_| section.damaged()),
        }
    }
}

impl Default for Calibration {
    fn default() -> Self {
        let unusual = Deviation { off_route_m: 1000.0, opposed: 12.0 };
        Self { scales: ScalesByBasis::default(), unusual }
    }
}
