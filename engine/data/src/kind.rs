//! The kinds of dataset. Everything that depends on the kind alone is here.

use serde::{Deserialize, Serialize};

macro_rules! kinds {
    ($($kind:ident { name: $name:literal, term: $term:literal, title: $title:literal },)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum DatasetKind {
            $(#[serde(rename = $name)] $kind,)*
        }

        impl DatasetKind {
            pub const ALL: &[Self] = &[$(Self::$kind),*];

            /// The name in JSON and on the command line.
            pub fn as_str(self) -> &'static str {
                match self { $(Self::$kind => $name,)* }
            }

            /// The name under `aiics:`.
            pub(crate) fn term(self) -> &'static str {
                match self { $(Self::$kind => $term,)* }
            }

            /// The heading of a list of such datasets.
            #[doc(hidden)]
            pub fn title(self) -> &'static str {
                match self { $(Self::$kind => $title,)* }
            }
        }
    };
}

kinds! {
    // Its term is spelt as in the paper.
    PointCloud { name: "point_cloud", term: "points_cloud", title: "Point clouds" },
    Images { name: "images", term: "images", title: "Images" },
    LidarScan { name: "lidar_scan", term: "lidar_scan", title: "Lidar scans" },
    Victims { name: "victims", term: "victims", title: "Victims" },
    Buildings { name: "buildings", term: "buildings", title: "Buildings" },
}
