//! The command line's grammar. Scripts rely on it: add to it, but never rename or remove.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use clap::{Args, Parser, Subcommand, ValueEnum, builder::TypedValueParser};
use muster_agent::{Config, DatasetKind, TeamFile};
use muster_sim::{DEFAULT_TIME_FACTOR, Drone, Model, World};
use muster_spatial::{Crs, LonLat};

use super::{task::TaskCommand, team::TeamCommand, upkeep::Upkeep};

pub(super) const REGION_HELP: &str =
    "A file (GeoJSON, KML, KMZ, GPX, WKT, shapefile, QGroundControl plan), WKT text, or west,south,east,north";

/// A ground station for teams of search-and-rescue drones. With no command, opens the station.
#[derive(Parser)]
#[command(name = "muster", version)]
pub(super) struct Cli {
    /// The agent's folder [default: the platform's data folder]
    #[arg(long, global = true, env = "MUSTER_HOME", value_name = "DIR")]
    pub(super) home: Option<PathBuf>,
    /// Print one JSON value
    #[arg(long, global = true)]
    pub(super) json: bool,
    #[command(flatten)]
    pub(super) station: StationArgs,
    #[command(subcommand)]
    pub(super) command: Option<Command>,
}

#[derive(Args, Default, PartialEq)]
pub(super) struct StationArgs {
    /// Point clouds or photos to import, or a region, a task or a base map to show
    #[arg(value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,
    /// Download no map tiles
    #[arg(long)]
    pub(super) offline: bool,
    /// Show this raster MBTiles or PMTiles file under the map. Repeatable. The home remembers it
    #[arg(long, value_name = "FILE")]
    pub(super) basemap: Vec<PathBuf>,
    /// Download map tiles from here, with {z}, {x} and {y} in it [default: OpenStreetMap]. The home remembers it
    #[arg(long, value_name = "URL")]
    pub(super) tile_url: Option<String>,
    #[command(flatten)]
    pub(super) agent: AgentArgs,
}

#[derive(Args, Default, PartialEq)]
pub(super) struct AgentArgs {
    /// The name that the team sees. The home remembers it
    #[arg(long)]
    name: Option<String>,
    /// Listen for other agents here. Repeatable [default: a free port; 7450 in a team or with --open]
    #[arg(long, value_name = "HOST:PORT")]
    listen: Vec<String>,
    /// Connect to an agent, retrying for ever. Repeatable
    #[arg(long, value_name = "HOST:PORT")]
    connect: Vec<String>,
    /// Use only the addresses given: no multicast, no gossip
    #[arg(long)]
    no_discovery: bool,
    /// Join the team whose file this is. The home remembers it
    #[arg(long, value_name = "FILE")]
    team: Option<PathBuf>,
    /// Allow a network beyond this computer without a team file. Anyone who can reach it can join
    #[arg(long)]
    open: bool,
    /// Join local revisions into one when rebasing them
    #[arg(long)]
    squash: bool,
    /// Serve the SPARQL 1.1 Protocol here, at /sparql
    #[arg(long, value_name = "HOST:PORT")]
    http: Option<String>,
    /// Keep the store in this PostgreSQL database. The home remembers it
    #[arg(long, value_name = "URL")]
    database: Option<String>,
    /// Be a simulated drone over this LAS or LAZ file, or over the demo's town with `town`
    #[arg(long, value_name = "SCENE")]
    simulate: Option<PathBuf>,
    /// The simulated aircraft [default: m600]
    #[arg(long, requires = "simulate")]
    platform: Option<Aircraft>,
    /// How many times faster than life the simulated drone runs [default: 10]
    #[arg(long, value_name = "FACTOR", requires = "simulate", value_parser = time_factor)]
    time_factor: Option<f64>,
    /// Hand flights and scans to this program, as JSON lines. It may have arguments, within quotes
    #[arg(long, value_name = "PROGRAM", conflicts_with = "simulate")]
    vehicle: Option<String>,
    /// Record ROS 2 topics from this zenoh router: rmw_zenoh's, or zenoh-bridge-ros2dds
    #[arg(long, value_name = "HOST:PORT")]
    ros: Option<String>,
    /// Where the ROS world frame's (0, 0, 0) is, for a robot with no satellite fix
    #[arg(long, value_name = "LON,LAT,ALT", allow_hyphen_values = true, requires = "ros", value_parser = origin)]
    origin: Option<(LonLat, f64)>,
    /// Import files as they are finished in this folder
    #[arg(long, value_name = "DIR")]
    watch: Option<PathBuf>,
    /// Send the team's drones and markers here by UDP, as Cursor-on-Target for ATAK
    #[arg(long, value_name = "HOST:PORT")]
    cot: Option<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Aircraft {
    /// DJI Matrice 100: 22 m/s, 22 minutes, a lidar that reaches 30 m
    M100,
    /// DJI Matrice 600 Pro: 18 m/s, 35 minutes, a lidar that reaches 100 m
    M600,
}

impl AgentArgs {
    /// Must be called within the tokio runtime.
    pub(super) fn config(self, home: PathBuf) -> anyhow::Result<Config> {
        let mut config = Config::new(home);
        config.team = self.team.as_deref().map(TeamFile::read).transpose()?;
        if let Some(scene) = self.simulate {
            let world =
                if scene == Path::new("town") && !scene.is_file() { World::town() } else { World::from_scene(&scene) };
            let model = if self.platform == Some(Aircraft::M100) { Model::Matrice100 } else { Model::Matrice600 };
            config.vehicle =
                Some(Drone::new(world?.into(), model, self.time_factor.unwrap_or(DEFAULT_TIME_FACTOR)).start());
        }
        (config.name, config.listen, config.connect) = (self.name, self.listen, self.connect);
        (config.discovery, config.open, config.squash) = (!self.no_discovery, self.open, self.squash);
        (config.http, config.database) = (self.http, self.database);
        (config.vehicle_program, config.watch, config.cot) = (self.vehicle, self.watch, self.cot);
        (config.ros, config.ros_origin) = (self.ros, self.origin);
        Ok(config)
    }
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Open the station with three simulated drones
    Demo(DemoArgs),
    /// Run an agent without a window, until interrupted
    Agent(AgentArgs),
    /// Make the file that admits agents to a team, or leave one
    #[command(subcommand)]
    Team(TeamCommand),
    /// Measure a region, or save it in another format
    Region {
        #[arg(help = REGION_HELP, allow_hyphen_values = true)]
        region: String,
        /// Also write it, as .geojson or .kml
        #[arg(short = 'o', long = "output", value_name = "FILE")]
        file: Option<PathBuf>,
    },
    #[command(flatten)]
    Work(Work),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
    /// Write the manual pages into a folder, for a package
    #[command(hide = true)]
    ManPages { folder: PathBuf },
}

#[derive(Args)]
pub(super) struct DemoArgs {
    /// Fly over this LAS or LAZ file instead of a generated town
    #[arg(long, value_name = "FILE")]
    pub(super) scene: Option<PathBuf>,
    /// Download no map tiles
    #[arg(long)]
    pub(super) offline: bool,
    /// Play the paper's missions A to D, in which a link fails
    #[arg(long)]
    pub(super) case_study: bool,
    /// Play the case study at full speed with no window, and print who holds what
    #[arg(long, requires = "case_study")]
    pub(super) headless: bool,
    /// How many times faster than life the drones run [default: 10]
    #[arg(long, value_name = "FACTOR", value_parser = time_factor)]
    pub(super) time_factor: Option<f64>,
}

/// The commands that work on a home, through its agent if one is running.
#[derive(Subcommand)]
pub(super) enum Work {
    /// Show who is in contact, and the state of each document
    Status,
    /// Make datasets of point clouds, ROS 2 bags, photos or building footprints, and tell the team
    Import {
        /// LAS, LAZ, PLY, PCD, XYZ or CSV; MCAP, .db3 or a bag's folder; a JPEG or a folder of them; GeoJSON of buildings
        #[arg(value_name = "FILE", required = true)]
        files: Vec<PathBuf>,
        /// The files' coordinate system, when they name none or a wrong one
        #[arg(long, value_name = "EPSG:N")]
        crs: Option<Crs>,
        /// Where (0, 0, 0) is, for files in metres east, north and up
        #[arg(long, value_name = "LON,LAT,ALT", allow_hyphen_values = true, conflicts_with = "crs", value_parser = origin)]
        origin: Option<(LonLat, f64)>,
    },
    /// List the team's datasets
    Datasets {
        #[command(flatten)]
        region: RegionArg,
        /// Only this kind of data
        #[arg(long = "type", value_name = "TYPE", value_parser = dataset_kind())]
        kind: Option<DatasetKind>,
        /// Also print the SPARQL that finds them (to standard error with --json)
        #[arg(long)]
        show_query: bool,
    },
    /// Get datasets from the agents that hold them
    Fetch {
        /// An id, a name that is unique, or a cloud value from a query
        #[arg(value_name = "DATASET", required = true)]
        datasets: Vec<String>,
        #[command(flatten)]
        region: RegionArg,
        /// Ask this holder only
        #[arg(long, value_name = "AGENT")]
        from: Option<String>,
        /// Deliver to this agent instead of here. Repeatable
        #[arg(long, value_name = "AGENT")]
        to: Vec<String>,
        /// How long to wait out a lost link
        #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
        timeout: Duration,
    },
    /// Merge datasets that are held here into one LAS, LAZ or PLY file. Photos go into a folder
    Export {
        /// An id, or a name that is unique
        #[arg(value_name = "DATASET", required = true)]
        datasets: Vec<String>,
        #[command(flatten)]
        region: RegionArg,
        /// The file's coordinate system [default: the first dataset's]
        #[arg(long, value_name = "EPSG:N")]
        crs: Option<Crs>,
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// Save the union of datasets, or their part in a region, as a new dataset
    Derive {
        /// The new dataset's name
        name: String,
        /// An id, or a name that is unique
        #[arg(value_name = "DATASET", required = true)]
        datasets: Vec<String>,
        #[command(flatten)]
        region: RegionArg,
        /// Build a point cloud of one dataset's lidar frames and poses instead
        #[arg(long, conflicts_with = "region")]
        cloud: bool,
    },
    /// Plan, run and steer task trees
    #[command(subcommand)]
    Task(TaskCommand),
    /// Run a SPARQL query over all documents
    Query {
        #[command(flatten)]
        sparql: Sparql,
        /// Read this revision's document as it was then
        #[arg(long, value_name = "REVISION")]
        at: Option<String>,
        /// Ask these agents, or all, instead of this one
        #[arg(long, value_name = "AGENT,…|all", value_delimiter = ',', conflicts_with = "at")]
        on: Vec<String>,
        /// How long it may take
        #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
        timeout: Duration,
        #[arg(long)]
        format: Option<Format>,
    },
    /// Run a SELECT statement on the store's tables
    Sql {
        #[arg(value_name = "SQL")]
        select: String,
    },
    /// Present tables as graphs, by R2RML mappings
    #[command(subcommand)]
    View(View),
    /// Change a document with a SPARQL update
    Update {
        /// The document. It is created, public, if it is new
        #[arg(long, value_name = "NAME")]
        doc: String,
        #[command(flatten)]
        sparql: Sparql,
    },
    /// Work with documents and their history
    #[command(subcommand)]
    Doc(Doc),
    #[command(flatten)]
    Upkeep(Upkeep),
}

#[derive(Subcommand)]
pub(super) enum Doc {
    /// List the documents here
    List,
    /// Make an empty document
    Create {
        name: String,
        /// Never send it to another agent
        #[arg(long)]
        private: bool,
    },
    /// Exchange a public document with the team again
    Subscribe { name: String },
    /// Stop exchanging a public document. What is here stays
    Unsubscribe { name: String },
    /// Add the triples of a .ttl, .nt, .rdf or .jsonld file
    Import {
        name: String,
        file: PathBuf,
        /// Also remove the triples that are not in the file
        #[arg(long)]
        replace: bool,
    },
    /// Write a document as .ttl, .nt, .rdf or .jsonld
    Export {
        name: String,
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// List a document's revisions, newest first
    Log { name: String },
    /// Print what a revision changes, as a SPARQL update
    Show {
        /// A hash, or its first six digits or more
        revision: String,
        /// For a merge, which parent to compare with
        #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
        parent: u16,
    },
}

#[derive(Subcommand)]
pub(super) enum View {
    /// List the views here
    List,
    /// Make the graph askcore_graphs:NAME of an R2RML mapping in Turtle, or replace it
    Add { name: String, file: PathBuf },
    /// Remove a view that was added
    Remove { name: String },
}

#[derive(Args)]
pub(super) struct RegionArg {
    #[arg(long, help = REGION_HELP, allow_hyphen_values = true)]
    pub(super) region: Option<String>,
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub(super) struct Sparql {
    #[arg(value_name = "SPARQL")]
    pub(super) text: Option<String>,
    /// Read the SPARQL from a file, or from standard input with -
    #[arg(long, value_name = "FILE")]
    pub(super) file: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Format {
    Json,
    Csv,
    Tsv,
    Turtle,
    Xml,
}

fn dataset_kind() -> impl TypedValueParser<Value = DatasetKind> {
    let names = clap::builder::PossibleValuesParser::new(DatasetKind::ALL.iter().map(|kind| kind.as_str()));
    names.try_map(|name| DatasetKind::ALL.iter().copied().find(|kind| kind.as_str() == name).ok_or("unknown type"))
}

pub(super) fn origin(text: &str) -> Result<(LonLat, f64), &'static str> {
    let numbers: Result<Vec<f64>, _> = text.split(',').map(|number| number.trim().parse()).collect();
    match numbers.as_deref() {
        Ok(&[lon, lat, height]) if (LonLat { lon, lat }).is_on_earth() && height.is_finite() => {
            Ok((LonLat { lon, lat }, height))
        }
        _ => Err("give longitude and latitude in degrees and height in metres, such as 15.57,58.39,100"),
    }
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|secs| Duration::try_from_secs_f64(secs).ok())
        .ok_or("give a number of seconds, 0 or more")
}

fn time_factor(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|factor| (0.1..=10_000.0).contains(factor)).ok_or("give a number from 0.1 to 10000")
}
