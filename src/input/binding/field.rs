//! The things that a column can hold.

/// Keeps each field's name and label on one row.
macro_rules! fields {
    ($($(#[$doc:meta])* $name:ident $label:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
    /// Sentences that a JSON message carries, and that are read in place of its other fields.
    Nmea "nmea",
    Time "time",
    /// Goes with a `Time` that holds only the time of day.
    Date "date",
    Lat "lat",
    Lon "lon",
    /// A point as well-known text or binary.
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
    /// What sent the message, in words.
    Sender "sender",
    /// gpsd's kind of frame.
    Class "class",
    /// gpsd's choice of units.
    Scaled "scaled",
    /// AISHub's choice of units.
    Format "format",
    /// This and the fields after it are those of a ports file.
    Locode "locode",
    OtherNames "other_names",
    Country "country",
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
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ByField<T>([T; Field::COUNT]);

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
