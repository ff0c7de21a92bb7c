//! The things that a column can hold.

/// Keeps each field's name and label on one row.
macro_rules! fields {
    ($($(#[$doc:meta])* $name:ident $label:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd)]
        pub(in crate::input) enum Field {
            $($(#[$doc])* $name,)*
        }

        impl Field {
            pub const COUNT: usize = [$($label),*].len();
            /// Every field, each at the index `field as usize`.
            pub const ALL: [Self; Self::COUNT] = [$(Self::$name),*];

            /// Its name in summaries. Its setting, if it has one, is this and `_column`.
            pub fn label(self) -> &'static str {
                match self { $(Self::$name => $label,)* }
            }
        }
    };
}

fields! {
    Mmsi "mmsi",
    /// Sentences, which are read in place of every other field but the time.
    Nmea "nmea",
    Time "time",
    /// Goes with a `Time` that holds only the time of day.
    Date "date",
    Lat "lat",
    Lon "lon",
    /// A point as well-known text or binary, or as two numbers in a stated order.
    Geometry "geometry",
    Speed "speed",
    Course "course",
    Name "name",
    ShipType "ship_type",
    Destination "destination",
    DestinationLat "destination_lat",
    DestinationLon "destination_lon",
    Eta "eta",
    NavStatus "nav_status",
    Coarse "coarse",
    MessageType "message_type",
    /// A bare `type`, where nothing shows whether it is the ship's or the message's.
    Type "type",
    /// This and the next two are those of a ports file.
    Locode "locode",
    OtherNames "other_names",
    Country "country",
    /// This and the next seven qualify a position, a time or a speed.
    LatMinutes "lat_minutes",
    LonMinutes "lon_minutes",
    LatSeconds "lat_seconds",
    LonSeconds "lon_seconds",
    LatSide "north_or_south",
    LonSide "east_or_west",
    HalfDay "am_or_pm",
    SpeedUnit "speed_unit",
    /// What sent the message, in words. This and the fields after it are not shown in summaries.
    Sender "sender",
    Zone "zone",
    /// The coordinate system.
    Crs "crs",
    /// gpsd's kind of frame.
    Class "class",
    /// AISHub's choice of units.
    Format "format",
}

impl Field {
    /// Whether a report is useless if this field is misread.
    pub fn is_essential(self) -> bool {
        matches!(self, Self::Mmsi | Self::Time | Self::Date) || self.is_position()
    }

    pub fn is_position(self) -> bool {
        matches!(self, Self::Lat | Self::Lon | Self::Geometry)
    }
}

/// One value for each field.
#[derive(Clone, Copy, Debug)]
pub(super) struct ByField<T>(pub [T; Field::COUNT]);

impl<T: Default> Default for ByField<T> {
    fn default() -> Self {
        Self(Field::ALL.map(|_| T::default()))
    }
}

impl<T> std::ops::Index<Field> for ByField<T> {
    type Output = T;

    #[inline]
    fn index(&self, field: Field) -> &T {
        &self.0[field as usize]
    }
}

impl<T> std::ops::IndexMut<Field> for ByField<T> {
    fn index_mut(&mut self, field: Field) -> &mut T {
        &mut self.0[field as usize]
    }
}
