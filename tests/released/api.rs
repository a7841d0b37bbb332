//! Every documented item of `muster-agent` and `muster-spatial` as of commit 7df5482, used as a program could use it.
//!
//! The compiler is the check: this stops building if a type, field, variant, signature or trait is removed or changed, if
//! an exhaustive type grows, or if a future stops being `Send`. So nothing here may be edited to make it build.

#![allow(dead_code, reason = "it only has to compile")]

use std::{
    fmt::{Debug, Display},
    path::{Path, PathBuf},
    pin::Pin,
    str::FromStr,
    sync::Arc,
    time::Duration,
};

use muster_agent::{
    Agent, Annotation, Answer, Ask, CameraFrame, CameraInfo, Capabilities, Config, DataFile, Dataset, DatasetKind,
    DocumentStatus, Dropped, Edit, Error, Fetch, Flight, Holding, LidarConfig, LidarFrame, Manoeuvre, Mark, MarkerKind,
    NodeStatus, Order, Origin, Peer, Plan, Platform, Position, Proposal, Recording, Reply, Result, Scan, Stamp, Status,
    Task, TaskControl, TaskState, TaskStatus, TeamFile, Telemetry, Term, Transformation, Unanswered, Vehicle,
};
use muster_spatial::{
    Bounds, Crs, CrsError, LocalFrame, LonLat, Region, RegionError,
    cloud::{Cloud, CloudError, Placement, Point},
};
use serde::{Serialize, de::DeserializeOwned};

fn is<T>(_: T) {}

fn sendable<F: Send>(future: F) -> F {
    future
}

macro_rules! traits {
    ($type:ty: $($trait:path),*) => {
        const _: () = {
            const fn has<T: $($trait +)*>() {}
            has::<$type>();
        };
    };
}

macro_rules! fields {
    ($type:ident { $($field:ident: $kind:ty),* }) => {
        fn fields(it: $type) {
            $(is::<$kind>(it.$field);)*
        }
    };
}

/// For a struct that programs can write as a literal.
macro_rules! all_fields {
    ($type:ident { $($field:ident: $kind:ty),* }) => {
        fn literal(($($field,)*): ($($kind,)*)) -> $type {
            $type { $($field),* }
        }
    };
}

const _: () = {
    traits!(Agent: Clone, Send, Sync);
    async fn start(config: Config) -> Result<Agent> {
        sendable(Agent::start(config)).await
    }
    fn id(it: &Agent) -> String {
        Agent::id(it)
    }
    fn name(it: &Agent) -> &str {
        Agent::name(it)
    }
    fn addresses(it: &Agent) -> Vec<String> {
        Agent::addresses(it)
    }
    async fn stop(it: &Agent) {
        sendable(Agent::stop(it)).await
    }
    async fn annotations(it: &Agent, at: Option<&str>) -> Result<Vec<Annotation>> {
        sendable(Agent::annotations(it, at)).await
    }
    async fn annotate(it: &Agent, annotation: &Annotation) -> Result<()> {
        sendable(Agent::annotate(it, annotation)).await
    }
    async fn remove_annotation(it: &Agent, annotation: &Annotation) -> Result<()> {
        sendable(Agent::remove_annotation(it, annotation)).await
    }
    async fn dataset(it: &Agent, dataset: &str) -> Result<Dataset> {
        sendable(Agent::dataset(it, dataset)).await
    }
    async fn export(
        it: &Agent,
        datasets: &[String],
        region: Option<&Region>,
        crs: Option<&Crs>,
        path: &Path,
    ) -> Result<u64> {
        sendable(Agent::export(it, datasets, region, crs, path)).await
    }
    async fn add_files(
        it: &Agent,
        name: &str,
        kind: DatasetKind,
        files: Vec<DataFile>,
        origin: &Origin,
    ) -> Result<Dataset> {
        sendable(Agent::add_files(it, name, kind, files, origin)).await
    }
    async fn files(it: &Agent, dataset: &str, region: Option<&Region>) -> Result<Vec<DataFile>> {
        sendable(Agent::files(it, dataset, region)).await
    }
    async fn import(it: &Agent, path: &Path, placement: Placement) -> Result<Dataset> {
        sendable(Agent::import(it, path, placement)).await
    }
    async fn add_cloud(it: &Agent, name: &str, cloud: Cloud, origin: &Origin) -> Result<Dataset> {
        sendable(Agent::add_cloud(it, name, cloud, origin)).await
    }
    async fn datasets(it: &Agent, region: Option<&Region>, kind: Option<DatasetKind>) -> Result<Vec<Dataset>> {
        sendable(Agent::datasets(it, region, kind)).await
    }
    async fn create_document(it: &Agent, name: &str, private: bool) -> Result<()> {
        sendable(Agent::create_document(it, name, private)).await
    }
    async fn query(it: &Agent, sparql: &str) -> Result<Answer> {
        sendable(Agent::query(it, sparql)).await
    }
    async fn ask(it: &Agent, sparql: &str, ask: &Ask) -> Result<Reply> {
        sendable(Agent::ask(it, sparql, ask)).await
    }
    async fn update(it: &Agent, doc: &str, sparql: &str) -> Result<Edit> {
        sendable(Agent::update(it, doc, sparql)).await
    }
    async fn add_recording(it: &Agent, name: &str, recording: Recording, origin: &Origin) -> Result<Dataset> {
        sendable(Agent::add_recording(it, name, recording, origin)).await
    }
    async fn recording(it: &Agent, dataset: &str) -> Result<Recording> {
        sendable(Agent::recording(it, dataset)).await
    }
    async fn drop_datasets(it: &Agent, datasets: &[String], even_the_last_copy: bool) -> Result<Dropped> {
        sendable(Agent::drop_datasets(it, datasets, even_the_last_copy)).await
    }
    async fn status(it: &Agent) -> Result<Status> {
        sendable(Agent::status(it)).await
    }
    async fn propose(it: &Agent, task: &Task) -> Result<Proposal> {
        sendable(Agent::propose(it, task)).await
    }
    async fn approve(it: &Agent, proposal: &Proposal) -> Result<String> {
        sendable(Agent::approve(it, proposal)).await
    }
    async fn plan(it: &Agent, region: &Region, plan: &Plan) -> Result<Task> {
        sendable(Agent::plan(it, region, plan)).await
    }
    async fn tasks(it: &Agent) -> Result<Vec<TaskStatus>> {
        sendable(Agent::tasks(it)).await
    }
    async fn task(it: &Agent, task: &str) -> Result<TaskStatus> {
        sendable(Agent::task(it, task)).await
    }
    async fn control_task(it: &Agent, task: &str, control: TaskControl) -> Result<()> {
        sendable(Agent::control_task(it, task, control)).await
    }
    fn report(it: &Agent, telemetry: Telemetry) {
        Agent::report(it, telemetry)
    }
    async fn fetch(it: &Agent, dataset: &str, fetch: &Fetch) -> Result<Dataset> {
        sendable(Agent::fetch(it, dataset, fetch)).await
    }
};

const _: () = {
    traits!(Annotation: Clone, Debug, PartialEq, Send, Sync);
    fields!(Annotation { id: String, name: String, note: String, mark: Mark, added: Stamp, changed: Option<Stamp> });
    fn new(name: impl Into<String>, mark: Mark) -> Annotation {
        Annotation::new(name, mark)
    }
};

const _: () = {
    traits!(Answer: Clone, Debug, PartialEq, Send, Sync);
    fn variants(it: Answer) {
        match it {
            Answer::Boolean(a) => is::<bool>(a),
            Answer::Table { variables, rows } => is::<(Vec<String>, Vec<Vec<Option<Term>>>)>((variables, rows)),
            Answer::Triples(a) => is::<Vec<[Term; 3]>>(a),
        }
    }
};

const _: () = {
    traits!(Ask: Clone, Debug, Default, DeserializeOwned, Send, Serialize, Sync);
    fields!(Ask { on: Vec<String>, at: Option<String>, timeout: Duration });
};

const _: () = {
    traits!(CameraFrame: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    all_fields!(CameraFrame {
        timestamp: i64,
        sensor: String,
        frame: String,
        width: u32,
        height: u32,
        encoding: String,
        step: u32,
        compression: String,
        file: String
    });
};

const _: () = {
    traits!(CameraInfo: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    all_fields!(CameraInfo {
        sensor: String,
        width: u32,
        height: u32,
        distortion_model: String,
        d: [f64; 5],
        k: [f64; 9]
    });
};

const _: () = {
    traits!(Capabilities: Clone, Debug, Default, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    fields!(Capabilities { actions: Vec<String>, sensors: Vec<String>, platform: Option<String>, max_speed_m_per_s: Option<f64>, endurance_secs: Option<f64>, sensor_range_m: Option<f64>, time_factor: Option<f64> });
};

const _: () = {
    traits!(Config: Clone, Debug, Send, Sync);
    fields!(Config { home: PathBuf, name: Option<String>, listen: Vec<String>, connect: Vec<String>, team: Option<TeamFile>, open: bool, discovery: bool, squash: bool, http: Option<String>, database: Option<String>, vehicle: Option<Arc<dyn Vehicle>>, vehicle_program: Option<String>, ros: Option<String>, ros_origin: Option<(LonLat, f64)>, watch: Option<PathBuf>, cot: Option<String> });
    fn new(home: impl Into<PathBuf>) -> Config {
        Config::new(home)
    }
};

const _: () = {
    traits!(DataFile: Clone, Debug, PartialEq, Send, Sync);
    fields!(DataFile { name: String, bytes: Vec<u8>, footprint: Region });
    fn new(name: String, bytes: Vec<u8>, footprint: Region) -> DataFile {
        DataFile::new(name, bytes, footprint)
    }
};

const _: () = {
    traits!(Dataset: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    fields!(Dataset { id: String, name: String, kind: DatasetKind, points: u64, bytes: u64, bbox: Option<Bounds>, z_range: Option<[f64; 2]>, holders: Vec<String>, held: Holding, iri: String, crs: Option<String>, height_datum: String, created_by: Option<String>, created_at: Option<String>, created_from: Vec<String>, includes: Vec<String>, is_union: bool, simulated: bool, footprint: Arc<Region> });
};

const _: () = {
    traits!(DatasetKind: Clone, Copy, Debug, DeserializeOwned, Eq, PartialEq, Send, Serialize, Sync);
    fn variants(it: DatasetKind) {
        match it {
            DatasetKind::PointCloud => {}
            DatasetKind::Images => {}
            DatasetKind::LidarScan => {}
            DatasetKind::Victims => {}
            DatasetKind::Buildings => {}
            _ => {}
        }
    }
    const ALL: &[DatasetKind] = DatasetKind::ALL;
    fn as_str(it: DatasetKind) -> &'static str {
        DatasetKind::as_str(it)
    }
};

const _: () = {
    traits!(DocumentStatus: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    fields!(DocumentStatus { name: String, head: String, master: Option<String>, revisions: usize, triples: usize, private: bool, subscribed: bool, local: usize, in_sync: bool });
};

const _: () = {
    traits!(Dropped: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    fields!(Dropped { datasets: Vec<Dataset>, freed_bytes: u64 });
};

const _: () = {
    traits!(Edit: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    fields!(Edit { revision: String, changed: bool });
};

const _: () = {
    traits!(Error: Debug, Display, From<CloudError>, From<sqlx::Error>, Send, Sync, std::error::Error);
    fn variants(it: Error) {
        match it {
            Error::File { path, cause } => is::<(PathBuf, String)>((path, cause)),
            Error::UnplacedBag { path, why } => is::<(PathBuf, String)>((path, why)),
            Error::HomeInUse(a) => is::<PathBuf>(a),
            Error::Store(a) => is::<String>(a),
            Error::Network(a) => is::<String>(a),
            Error::NotRunning(a) => is::<PathBuf>(a),
            Error::Syntax { line, column, cause } => is::<(usize, usize, String)>((line, column, cause)),
            Error::Refused(a) => is::<String>(a),
            Error::Limit(a) => is::<String>(a),
            Error::Transfer { dataset, cause } => is::<(String, String)>((dataset, cause)),
            Error::LastCopy(a) => is::<Vec<String>>(a),
            Error::Cloud(a) => is::<CloudError>(a),
            Error::Stopped => {}
            _ => {}
        }
    }
};

const _: () = {
    traits!(Fetch: Clone, Debug, Default, DeserializeOwned, Send, Serialize, Sync);
    fields!(Fetch { region: Option<Region>, from: Option<String>, to: Vec<String>, timeout: Duration });
};

const _: () = {
    traits!(Flight: Send, Sync);
    fields!(Flight { manoeuvre: Manoeuvre, path: Vec<LonLat>, height_m: f64, speed_m_per_s: f64 });
    fn order(it: &Flight) -> Order {
        Flight::order(it)
    }
    fn report_progress(it: &Flight, share: f32) {
        Flight::report_progress(it, share)
    }
    fn report_result(it: &Flight, dataset: &Dataset) {
        Flight::report_result(it, dataset)
    }
};

const _: () = {
    traits!(Holding: Clone, Copy, Debug, DeserializeOwned, Eq, PartialEq, Send, Serialize, Sync);
    fn variants(it: Holding) {
        match it {
            Holding::Whole => {}
            Holding::Part => {}
            Holding::None => {}
        }
    }
};

const _: () = {
    traits!(LidarConfig: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    all_fields!(LidarConfig {
        angle_min: f64,
        angle_max: f64,
        angle_increment: f64,
        time_increment: f64,
        range_min: f64,
        range_max: f64
    });
};

const _: () = {
    traits!(LidarFrame: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    all_fields!(LidarFrame { timestamp: i64, sensor: String, frame: String, config: usize, ranges: Vec<f32>, intensities: Vec<f32> });
};

const _: () = {
    traits!(Manoeuvre: Clone, Debug, Send, Sync);
    fn variants(it: Manoeuvre) {
        match it {
            Manoeuvre::Go => {}
            Manoeuvre::Scan(a) => is::<Scan>(a),
            Manoeuvre::Land => {}
            _ => {}
        }
    }
};

const _: () = {
    traits!(Mark: Clone, Debug, PartialEq, Send, Sync);
    fn variants(it: Mark) {
        match it {
            Mark::Marker(a, b) => is::<(MarkerKind, LonLat)>((a, b)),
            Mark::Region(a) => is::<Arc<Region>>(a),
            _ => {}
        }
    }
};

const _: () = {
    traits!(MarkerKind: Clone, Copy, Debug, Eq, PartialEq, Send, Sync);
    fn variants(it: MarkerKind) {
        match it {
            MarkerKind::Victim => {}
            MarkerKind::Hazard => {}
            MarkerKind::Note => {}
            _ => {}
        }
    }
    const ALL: &[MarkerKind] = MarkerKind::ALL;
    fn as_str(it: MarkerKind) -> &'static str {
        MarkerKind::as_str(it)
    }
};

const _: () = {
    traits!(NodeStatus: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    fields!(NodeStatus { name: String, label: String, uuid: String, depth: usize, agent: Option<String>, state: TaskState, reason: Option<String>, refused: bool, declined: Vec<String>, secs: Option<f64>, battery: Option<f64>, progress: Option<f32>, datasets: Vec<String>, path: Arc<[LonLat]>, area: Option<Arc<Region>> });
};

const _: () = {
    traits!(Order: Clone, Copy, Debug, Default, DeserializeOwned, Eq, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);
    fn variants(it: Order) {
        match it {
            Order::Go => {}
            Order::Pause => {}
            Order::Abort => {}
        }
    }
};

const _: () = {
    traits!(Origin: Clone, Debug, Default, Send, Sync);
    fields!(Origin { simulated: bool, area: Option<Region>, created_from: Vec<String> });
};

const _: () = {
    traits!(Peer: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    fields!(Peer { name: String, id: String, silent_secs: Option<u64>, signal: u8, documents: Vec<String>, telemetry: Option<Telemetry>, capabilities: Capabilities });
};

const _: () = {
    traits!(Plan: Clone, Debug, Default, DeserializeOwned, Send, Serialize, Sync);
    fields!(Plan { region_only: bool, dataset_name: Option<String>, drone: Option<String>, timeout: Option<Duration> });
};

const _: () = {
    traits!(Platform: Clone, Debug, PartialEq, Send, Sync);
    fields!(Platform { name: String, home: LonLat, max_speed_m_per_s: f64, endurance_secs: f64, climb_m_per_s: f64, turn_secs: f64, sensors: Vec<String>, sensor_range_m: f64, radio_range_m: f64, time_factor: f64 });
    fn new(name: &str, home: LonLat, max_speed_m_per_s: f64, endurance_secs: f64) -> Platform {
        Platform::new(name, home, max_speed_m_per_s, endurance_secs)
    }
};

const _: () = {
    traits!(Position: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    all_fields!(Position { timestamp: i64, place: LonLat, altitude: f64, rotation: [f64; 4] });
};

const _: () = {
    traits!(Proposal: Clone, Debug, Send, Sync);
    fields!(Proposal { tree: Task, nodes: Vec<NodeStatus>, feasible: bool });
};

const _: () = {
    traits!(Recording: Clone, Debug, Default, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    fields!(Recording { height_datum: Option<String>, positions: Vec<Position>, transformations: Vec<Transformation>, camera_infos: Vec<CameraInfo>, camera_frames: Vec<CameraFrame>, lidar_configs: Vec<LidarConfig>, lidar_frames: Vec<LidarFrame>, files: Vec<DataFile> });
};

const _: () = {
    traits!(Reply: Clone, Debug, PartialEq, Send, Sync);
    fields!(Reply { answer: Answer, answered: Vec<String>, unanswered: Vec<Unanswered> });
};

fn result(it: Result<u8>) -> std::result::Result<u8, Error> {
    it
}

const _: () = {
    traits!(Scan: Clone, Debug, Send, Sync);
    fields!(Scan { area: Region, swath_m: f64, dataset_name: String });
};

const _: () = {
    traits!(Stamp: Clone, Debug, Default, PartialEq, Send, Sync);
    fields!(Stamp { by: Option<String>, at: Option<String> });
};

const _: () = {
    traits!(Status: Clone, Debug, Default, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    fields!(Status { name: String, id: String, team: Option<String>, team_id: Option<String>, addresses: Vec<String>, sparql_endpoint: Option<String>, peers: Vec<Peer>, absent: Vec<Peer>, documents: Vec<DocumentStatus> });
};

const _: () = {
    traits!(Task: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync, TryFrom<serde_json::Value>);
    fn from_json(text: &str) -> Result<Task> {
        Task::from_json(text)
    }
    fn read(path: &Path) -> Result<Task> {
        Task::read(path)
    }
    fn to_json(it: &Task) -> String {
        Task::to_json(it)
    }
};

const _: () = {
    traits!(TaskControl: Clone, Copy, Debug, DeserializeOwned, Eq, PartialEq, Send, Serialize, Sync);
    fn variants(it: TaskControl) {
        match it {
            TaskControl::Pause => {}
            TaskControl::Resume => {}
            TaskControl::Abort => {}
            TaskControl::Retry(a) => is::<usize>(a),
            TaskControl::Replace(a) => is::<usize>(a),
            _ => {}
        }
    }
};

const _: () = {
    traits!(TaskState: Clone, Copy, Debug, DeserializeOwned, Eq, PartialEq, Send, Serialize, Sync);
    fn variants(it: TaskState) {
        match it {
            TaskState::Pending => {}
            TaskState::Running => {}
            TaskState::Paused => {}
            TaskState::OutOfContact => {}
            TaskState::Succeeded => {}
            TaskState::Failed => {}
            TaskState::Aborted => {}
            TaskState::Skipped => {}
            _ => {}
        }
    }
    fn has_ended(it: TaskState) -> bool {
        TaskState::has_ended(it)
    }
};

const _: () = {
    traits!(TaskStatus: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    fields!(TaskStatus { id: String, label: String, state: TaskState, created_by: Option<String>, created_at: Option<String>, paused: bool, nodes: Vec<NodeStatus> });
};

const _: () = {
    traits!(TeamFile: Clone, Debug, Eq, PartialEq, Send, Sync);
    fn read(path: &Path) -> Result<TeamFile> {
        TeamFile::read(path)
    }
    fn name(it: &TeamFile) -> &str {
        TeamFile::name(it)
    }
    fn id(it: &TeamFile) -> &str {
        TeamFile::id(it)
    }
};

const _: () = {
    traits!(Telemetry: Clone, Copy, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    all_fields!(Telemetry {
        longitude: f64,
        latitude: f64,
        height_above_ground_m: f32,
        altitude_m: f32,
        heading_degrees: f32,
        battery: f32,
        simulated: bool
    });
    fn is_plausible(it: &Telemetry) -> bool {
        Telemetry::is_plausible(it)
    }
};

const _: () = {
    traits!(Transformation: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    all_fields!(Transformation {
        timestamp: i64,
        frame: String,
        parent: String,
        translation: [f64; 3],
        rotation: [f64; 4]
    });
};

const _: () = {
    traits!(Unanswered: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    fields!(Unanswered { name: String, reason: String });
};

#[derive(Debug)]
struct Wrapped(Arc<dyn Vehicle>);

impl Vehicle for Wrapped {
    fn platform(&self) -> Platform {
        self.0.platform()
    }
    fn telemetry(&self) -> Telemetry {
        self.0.telemetry()
    }
    fn fly<'a>(
        &'a self,
        agent: &'a Agent,
        flight: &'a Flight,
    ) -> Pin<Box<dyn Future<Output = Result<(), String>> + Send + 'a>> {
        self.0.fly(agent, flight)
    }
}

const _: () = {
    traits!(Bounds: Clone, Copy, Debug, DeserializeOwned, From<[f64; 4]>, PartialEq, Send, Serialize, Sync);
    all_fields!(Bounds { west: f64, south: f64, east: f64, north: f64 });
    fn around(places: impl IntoIterator<Item = LonLat>) -> Option<Bounds> {
        Bounds::around(places)
    }
    fn contains(it: &Bounds, place: LonLat) -> bool {
        Bounds::contains(it, place)
    }
    fn centre(it: &Bounds) -> LonLat {
        Bounds::centre(it)
    }
    traits!([f64; 4]: From<Bounds>);
};

const _: () = {
    traits!(Crs: Clone, Debug, DeserializeOwned, FromStr, PartialEq, Send, Serialize, Sync);
    fn from_epsg(code: u32) -> Result<Crs, CrsError> {
        Crs::from_epsg(code)
    }
    fn local(place: LonLat) -> Result<Crs, CrsError> {
        Crs::local(place)
    }
    fn name(it: &Crs) -> &str {
        Crs::name(it)
    }
    fn height_datum(it: &Crs) -> Option<&str> {
        Crs::height_datum(it)
    }
};

const _: () = {
    traits!(CrsError: Debug, Display, Send, Sync, std::error::Error);
    fn variants(it: CrsError) {
        match it {
            CrsError::Syntax(a) => is::<String>(a),
            CrsError::UnknownCode(a) => is::<u32>(a),
            CrsError::Unusable { name, cause } => is::<(String, String)>((name, cause)),
            _ => {}
        }
    }
    traits!(CloudError: From<CrsError>);
};

const _: () = {
    traits!(LocalFrame: Clone, Copy, Debug, PartialEq, Send, Sync);
    fn at(origin: LonLat) -> LocalFrame {
        LocalFrame::at(origin)
    }
    fn origin(it: &LocalFrame) -> LonLat {
        LocalFrame::origin(it)
    }
    fn local_from(it: &LocalFrame, place: LonLat) -> [f64; 2] {
        LocalFrame::local_from(it, place)
    }
    fn lon_lat_from(it: &LocalFrame, eastnorth: [f64; 2]) -> LonLat {
        LocalFrame::lon_lat_from(it, eastnorth)
    }
};

const _: () = {
    traits!(LonLat: Clone, Copy, Debug, Default, DeserializeOwned, PartialEq, Send, Serialize, Sync);
    all_fields!(LonLat { lon: f64, lat: f64 });
    fn from_wkt(text: &str) -> Option<LonLat> {
        LonLat::from_wkt(text)
    }
    fn distance_m(it: LonLat, other: LonLat) -> f64 {
        LonLat::distance_m(it, other)
    }
    fn is_on_earth(it: LonLat) -> bool {
        LonLat::is_on_earth(it)
    }
};

const _: () = {
    traits!(Region: Clone, Debug, Default, DeserializeOwned, PartialEq, Send, Serialize, Sync, TryFrom<String>);
    fn along(path: &[LonLat], reach_m: f64) -> Region {
        Region::along(path, reach_m)
    }
    fn union<'a>(regions: impl IntoIterator<Item = &'a Region>) -> Region {
        Region::union(regions)
    }
    fn uncovered_by<'a>(it: &Region, footprints: impl IntoIterator<Item = &'a Region>) -> Region {
        Region::uncovered_by(it, footprints)
    }
    fn from_argument(argument: &str) -> Result<Region, RegionError> {
        Region::from_argument(argument)
    }
    fn from_wkt(text: &str) -> Result<Region, RegionError> {
        Region::from_wkt(text)
    }
    fn from_outline(corners: &[LonLat]) -> Result<Region, RegionError> {
        Region::from_outline(corners)
    }
    fn from_rings(polygons: &[Vec<Vec<LonLat>>]) -> Result<Region, RegionError> {
        Region::from_rings(polygons)
    }
    fn from_bounds(bounds: Bounds) -> Result<Region, RegionError> {
        Region::from_bounds(bounds)
    }
    fn is_empty(it: &Region) -> bool {
        Region::is_empty(it)
    }
    fn area_m2(it: &Region) -> f64 {
        Region::area_m2(it)
    }
    fn bounds(it: &Region) -> Option<Bounds> {
        Region::bounds(it)
    }
    fn wkt(it: &Region) -> String {
        Region::wkt(it)
    }
    fn polygons(it: &Region) -> impl Iterator<Item = Vec<Vec<LonLat>>> {
        Region::polygons(it)
    }
    fn contains(it: &Region, place: LonLat) -> bool {
        Region::contains(it, place)
    }
    fn minus(it: &Region, other: &Region) -> Region {
        Region::minus(it, other)
    }
    fn intersection(it: &Region, other: &Region) -> Region {
        Region::intersection(it, other)
    }
    traits!(String: From<Region>);
};

const _: () = {
    traits!(RegionError: Debug, Display, Send, Sync, std::error::Error);
    fn variants(it: RegionError) {
        match it {
            RegionError::Unreadable(a) => is::<String>(a),
            RegionError::NoPolygon(a) => is::<String>(a),
            RegionError::Crossing(a) => is::<LonLat>(a),
            RegionError::OffEarth(a) => is::<LonLat>(a),
            RegionError::Empty => {}
            RegionError::Unwritable { path, cause } => is::<(PathBuf, String)>((path, cause)),
            RegionError::TooLarge => {}
            RegionError::Named { name, cause } => is::<(String, Box<RegionError>)>((name, cause)),
            _ => {}
        }
    }
};

const _: () = {
    traits!(Cloud: Clone, Send, Sync);
    fn read(path: &Path, placement: &Placement) -> Result<Cloud, CloudError> {
        Cloud::read(path, placement)
    }
    fn from_points(crs: Crs, points: &[Point]) -> Cloud {
        Cloud::from_points(crs, points)
    }
    fn crs(it: &Cloud) -> &Crs {
        Cloud::crs(it)
    }
    fn len(it: &Cloud) -> usize {
        Cloud::len(it)
    }
    fn is_empty(it: &Cloud) -> bool {
        Cloud::is_empty(it)
    }
    fn points(it: &Cloud) -> impl Iterator<Item = Point> {
        Cloud::points(it)
    }
};

const _: () = {
    traits!(CloudError: Debug, Display, From<CrsError>, From<std::io::Error>, Send, Sync, std::error::Error);
    fn variants(it: CloudError) {
        match it {
            CloudError::File { path, cause } => is::<(PathBuf, Box<CloudError>)>((path, cause)),
            CloudError::Io(a) => is::<std::io::Error>(a),
            CloudError::EmptyFile => {}
            CloudError::NotA(a) => is::<&'static str>(a),
            CloudError::Unsuited(a) => is::<String>(a),
            CloudError::Line { line, cause } => is::<(u64, String)>((line, cause)),
            CloudError::Truncated(a) => is::<String>(a),
            CloudError::Damaged(a) => is::<String>(a),
            CloudError::NoPoints => {}
            CloudError::Unplaced(a) => is::<String>(a),
            CloudError::Crs(a) => is::<CrsError>(a),
            CloudError::Unwritable(a) => is::<String>(a),
            CloudError::Scratch { folder, cause } => is::<(PathBuf, std::io::Error)>((folder, cause)),
            CloudError::Cancelled => {}
            _ => {}
        }
    }
};

const _: () = {
    traits!(Placement: Clone, Debug, Default, DeserializeOwned, Send, Serialize, Sync);
    fn variants(it: Placement) {
        match it {
            Placement::AsDeclared => {}
            Placement::Crs(a) => is::<Crs>(a),
            Placement::Origin(a, b) => is::<(LonLat, f64)>((a, b)),
            _ => {}
        }
    }
};

const _: () = {
    traits!(Point: Clone, Copy, Debug, PartialEq, Send, Sync);
    all_fields!(Point { position: [f64; 3], rgb: Option<[u8; 3]>, intensity: u16, class: u8 });
};
