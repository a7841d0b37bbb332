//! Writing clouds or rasters out as one file.

use std::path::Path;

use muster_base::{Error, Result, blocking};
use muster_spatial::{
    Crs, Region,
    cloud::{ExportPart, Exported, Exporter},
};

use super::Description;
use crate::{DatasetKind, Datasets, import::has_extension, matching::corrections};

/// Patches are decompressed together in groups of about this many points.
const GROUP_POINTS: u32 = 1 << 20;

impl Datasets {
    /// Merges datasets into one LAS, LAZ, PLY or GeoTIFF file.
    ///
    /// The file is in the first dataset's system unless `crs` is given. Nothing is written unless every point that was
    /// asked for is held here.
    pub async fn export(
        &self,
        datasets: &[String],
        region: Option<&Region>,
        crs: Option<&Crs>,
        path: &Path,
    ) -> Result<Exported> {
        let (index, mut ids, mut parts) = (self.knowledge.index(), Vec::new(), Vec::new());
        let named = datasets.iter().map(|dataset| Description::find(&index, dataset)).collect::<Result<Vec<_>>>()?;
        let descriptions = Vec::from_iter(named.iter().flat_map(|dataset| dataset.parts(&index)));
        if has_extension(path, &["tif", "tiff"]) {
            return self.export_raster(descriptions, region, crs, path).await;
        }
        let descriptions = Vec::from_iter(descriptions.into_iter().map(|description| description.placed(&index).0));
        for description in &descriptions {
            if description.kind.is_raster() {
                return Err(Error::file(
                    path,
                    format_args!("{} is a raster, so the name must end in .tif", description.name),
                ));
            }
            let id = description.id().to_owned();
            if description.kind != DatasetKind::PointCloud {
                return Err(Error::refused(format_args!("{} is not a point cloud; export it alone", description.name)));
            }
            if ids.contains(&id) {
                continue;
            }
            match self.cloud(&id).await? {
                Some(cloud) => {
                    let nodes = cloud.manifest.within(region);
                    if !nodes.iter().all(|&node| cloud.holds(node)) {
                        return Err(description.not_held("part of "));
                    }
                    parts.push((description, cloud, nodes));
                }
                None if region.zip(description.bounds).is_some_and(|(region, bounds)| !region.touches(&bounds))
                    && descriptions.len() > 1 => {}
                None => return Err(description.not_held("")),
            }
            ids.push(id);
        }
        let described = parts.iter().map(|(description, cloud, _)| ExportPart {
            name: &description.name,
            index: &cloud.index,
            bounds: description.bounds,
            anchor: corrections::anchor(&index, &description.iri).into_string(),
            captured: description.captured.map(|capture| capture.time),
        });
        let mut exporter = Exporter::create(path, &Vec::from_iter(described), region, crs)?;
        for (_, cloud, nodes) in &parts {
            let mut nodes = nodes.iter().copied().peekable();
            while nodes.peek().is_some() {
                let (mut group, mut points) = (Vec::new(), 0);
                while let Some(node) = nodes.next_if(|_| points < GROUP_POINTS) {
                    points += cloud.index.nodes()[node].points;
                    group.push((node, self.verified_blob(cloud.manifest.patches[node].hash).await?));
                }
                let index = cloud.index.clone();
                exporter = blocking(move || Ok(exporter.add(&index, &group).map(|()| exporter)?)).await?;
            }
        }
        blocking(move || Ok(exporter.finish()?)).await
    }
}
