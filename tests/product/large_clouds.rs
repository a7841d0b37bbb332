//! Clouds that exceed the memory that an import may use.

use muster_agent::{Agent, Config, sort_sources};
use muster_spatial::{
    Crs,
    cloud::{Cloud, CloudError, Placement, SealedCloud, Workspace},
};

use crate::{
    clouds::write_sample,
    support::{Home, RUNTIME},
};

#[test]
fn a_cloud_that_is_sorted_on_disk_gets_the_same_patches_as_one_in_memory() {
    let home = Home::new();
    write_sample(&home.path("u.laz"), 400_000, 3, Some(32633));
    let in_memory = Cloud::read(&home.path("u.laz"), &Placement::AsDeclared).unwrap().seal().unwrap();
    let read = |folder| {
        SealedCloud::read(
            &home.path("u.laz"),
            &Placement::AsDeclared,
            None,
            &Workspace::new(&home.path(folder), 1 << 20),
        )
    };
    let on_disk = read("").unwrap();
    assert!(on_disk.index == in_memory.index && on_disk.measures.footprint == in_memory.measures.footprint);
    let bytes = |cloud: SealedCloud| Vec::from_iter(cloud.patches.into_iter().map(|patch| patch.take().unwrap()));
    assert!(bytes(on_disk) == bytes(in_memory));
    assert!(read("missing").err().unwrap().to_string().contains("no room to sort its points"));
}

#[test]
fn more_copies_of_one_point_than_fit_in_memory_are_all_kept() {
    let (home, workspace) = (Home::new(), Workspace::new(&std::env::temp_dir(), 0));
    home.write("same.xyz", "500000 6400000 1\n".repeat(120_000) + "500100 6400100 2\n");
    let placement = Placement::Crs(Crs::from_epsg(32633).unwrap());
    let sealed = SealedCloud::read(&home.path("same.xyz"), &placement, None, &workspace).unwrap();
    let patches = sealed.patches.into_iter().enumerate();
    let counts = patches.map(|(node, patch)| sealed.index.open(node, &patch.take().unwrap()).unwrap().len());
    assert_eq!(counts.sum::<usize>(), 120_001);

    workspace.cancel();
    let Err(CloudError::File { cause, .. }) = SealedCloud::read(&home.path("same.xyz"), &placement, None, &workspace)
    else {
        panic!()
    };
    assert!(matches!(*cause, CloudError::Cancelled));
}

#[test]
fn an_import_reports_its_progress_says_when_it_needs_a_position_and_can_be_dropped() {
    let home = Home::new();
    write_sample(&home.path("bare.laz"), 200_000, 3, None);
    let (source, utm) =
        (sort_sources(&[home.path("bare.laz")]).remove(0), Placement::Crs(Crs::from_epsg(32633).unwrap()));
    RUNTIME.block_on(async {
        let agent = Agent::start(Config::new(home.path("home"))).await.unwrap();
        let unplaced = agent.import_source(&source, Placement::AsDeclared, |_| {}).await.unwrap_err();
        assert_eq!(unplaced.why_unplaced().unwrap(), "it has no coordinate system");
        assert_eq!(agent.import(&home.path("missing.laz"), utm.clone()).await.unwrap_err().why_unplaced(), None);

        let reported = tokio::sync::Notify::new();
        tokio::select! {
            biased;
            () = reported.notified() => {}
            _ = agent.import_source(&source, utm.clone(), |_| reported.notify_one()) => panic!("it made no report"),
        }
        assert!(agent.datasets(None, None).await.unwrap().is_empty());

        let mut shares = Vec::new();
        let imported = agent.import_source(&source, utm, |share| shares.push(share)).await.unwrap();
        assert!(imported.datasets[0].points == 200_000 && shares.is_sorted() && shares[shares.len() - 1] > 0.99);
        agent.stop().await;
    });
}
