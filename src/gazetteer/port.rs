//! One port, and how far off its name is trusted.

use std::sync::Arc;

use crate::Position;

#[derive(Clone, Debug)]
pub(super) struct Port {
    pub name: Arc<str>,
    pub locode: Option<Arc<str>>,
    pub position: Position,
    /// It is spelled as in the World Port Index, or as the user gave it.
    pub country: Arc<str>,
    pub size: Size,
}

impl Port {
    /// Whether its language has vowels that crews type as two letters.
    pub fn has_vowel_pairs(&self) -> bool {
        const COUNTRIES: [&str; 9] = [
            "",
            "Denmark",
            "Faroe Islands",
            "Finland",
            "Germany",
            "Greenland",
            "Iceland",
            "Norway",
            "Sweden",
        ];
        COUNTRIES.contains(&&*self.country)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Size {
    VerySmall,
    Small,
    Medium,
    Large,
}

impl Size {
    /// A larger port draws vessels from further off.
    pub fn pull(self) -> f64 {
        f64::from(1 << self as u8)
    }

    /// How far off its bare name is trusted.
    pub fn reach_m(self) -> f64 {
        match self {
            Self::VerySmall => 1500e3,
            Self::Small => 3000e3,
            Self::Medium | Self::Large => f64::INFINITY,
        }
    }
}

/// A port that a text may mean, if the vessel is within reach.
#[derive(Clone, Copy)]
pub(super) struct Namesake<'a> {
    pub port: &'a Port,
    pub reach_m: f64,
}

impl Namesake<'_> {
    pub fn certain(self) -> Self {
        Self { reach_m: f64::INFINITY, ..self }
    }
}
