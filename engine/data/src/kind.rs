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
    Orthophoto { name: "orthophoto", term: "orthophoto", title: "Orthophotos" },
    Elevation { name: "elevation", term: "elevation", title: "Elevation models" },
    BaseMap { name: "base_map", term: "base_map", title: "Base maps" },
    Change { name: "change", term: "change", title: "Comparisons" },
}

impl DatasetKind {
    /// What one such dataset is called in a sentence.
    #[doc(hidden)]
    pub fn noun(self) -> &'static str {
        match self {
            Self::PointCloud => "point cloud",
            Self::Images => "photo set",
            Self::LidarScan => "lidar scan",
            Self::Victims | Self::Buildings => "dataset",
            Self::Orthophoto => "orthophoto",
            Self::Elevation => "elevation model",
            Self::BaseMap => "base map",
            Self::Change => "comparison",
        }
    }

    /// Whether its bytes are a pyramid of tiles.
    #[doc(hidden)]
    pub fn is_raster(self) -> bool {
        matches!(self, Self::Orthophoto | Self::Elevation | Self::Change)
    }

    /// Whether it tells how high things are.
    #[doc(hidden)]
    pub fn is_terrain(self) -> bool {
        matches!(self, Self::PointCloud | Self::Elevation)
    }

    /// Whether it shows ground as well as the kind that a search is for.
    #[doc(hidden)]
    pub fn counts_as(self, searched: Self) -> bool {
        self == searched || (self, searched) == (Self::Orthophoto, Self::Images)
    }
}
