//! A robot's own program on Muster's public API: `cargo run --example robot -- HOME HOST:PORT`.
//!
//! It joins the agent at that address, and flies what the team delegates to it. Its aircraft and its sensor are
//! pretended, in [`Robot::go_to`] and [`Robot::sense`].

use std::{error::Error, pin::Pin, sync::Arc, time::Duration};

use muster_agent::{
    Agent, Annotation, Config, Flight, Manoeuvre, Mark, MarkerKind, Order, Origin, Platform, Scan, Telemetry, Vehicle,
};
use muster_spatial::{
    Crs, LocalFrame, LonLat,
    cloud::{Cloud, Point},
};
use parking_lot::Mutex;

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

const HOME: LonLat = LonLat { lon: 15.571, lat: 58.393 };
const GROUND_M: f64 = 70.0;
const TIME_FACTOR: f64 = 20.0;
const TICK: Duration = Duration::from_millis(20);

#[derive(Debug)]
struct Robot {
    /// Its place, and its height above the ground.
    at: Mutex<(LonLat, f64)>,
}

impl Robot {
    /// One tick's flight. Returns whether it has arrived.
    fn go_to(&self, place: LonLat, flight: &Flight) -> bool {
        let mut at = self.at.lock();
        let (frame, step_m) = (LocalFrame::at(at.0), flight.speed_m_per_s * TICK.as_secs_f64() * TIME_FACTOR);
        let share = (step_m / at.0.distance_m(place)).min(1.0);
        *at = (frame.lon_lat_from(frame.local_from(place).map(|metres| share * metres)), flight.height_m);
        share == 1.0
    }

    /// The ground below, in metres east and north of home.
    fn sense(&self) -> Point {
        let [east, north] = LocalFrame::at(HOME).local_from(self.at.lock().0);
        Point { position: [east, north, GROUND_M], rgb: None, intensity: 0, class: 2 }
    }

    async fn follow(&self, flight: &Flight, points: &mut Vec<Point>) -> Result<()> {
        self.at.lock().1 = flight.height_m;
        for (reached, place) in flight.path.iter().enumerate() {
            flight.report_progress(reached as f32 / flight.path.len() as f32);
            loop {
                tokio::time::sleep(TICK).await;
                match flight.order() {
                    Order::Abort => return Err("it was aborted".into()),
                    Order::Pause => {}
                    Order::Go if self.go_to(*place, flight) => break,
                    Order::Go => points.extend((reached > 0).then(|| self.sense())),
                }
            }
        }
        if matches!(flight.manoeuvre, Manoeuvre::Land) {
            self.at.lock().1 = 0.0;
        }
        Ok(())
    }

    /// The cloud stays here until someone fetches it. Its description and the marker reach the team by themselves.
    async fn publish(&self, agent: &Agent, flight: &Flight, scan: &Scan, points: &[Point]) -> Result<()> {
        let (cloud, mut origin) = (Cloud::from_points(Crs::local(HOME)?, points), Origin::default());
        origin.simulated = true;
        flight.report_result(&agent.add_cloud(&scan.dataset_name, cloud, &origin).await?);
        let end = Mark::Marker(MarkerKind::Note, self.at.lock().0);
        Ok(agent.annotate(&Annotation::new(format!("End of {}", scan.dataset_name), end)).await?)
    }
}

impl Vehicle for Robot {
    fn platform(&self) -> Platform {
        let mut platform = Platform::new("Example robot", HOME, 12.0, 1500.0);
        (platform.sensors, platform.sensor_range_m, platform.time_factor) = (vec!["lidar".into()], 30.0, TIME_FACTOR);
        platform
    }

    fn telemetry(&self) -> Telemetry {
        let (place, height_m) = *self.at.lock();
        Telemetry {
            longitude: place.lon,
            latitude: place.lat,
            height_above_ground_m: height_m as f32,
            altitude_m: (GROUND_M + height_m) as f32,
            heading_degrees: 0.0,
            battery: 1.0,
            simulated: true,
        }
    }

    fn fly<'a>(
        &'a self,
        agent: &'a Agent,
        flight: &'a Flight,
    ) -> Pin<Box<dyn Future<Output = std::result::Result<(), String>> + Send + 'a>> {
        Box::pin(async move {
            let mut points = Vec::new();
            let flown = self.follow(flight, &mut points).await;
            let published = match &flight.manoeuvre {
                Manoeuvre::Scan(scan) => self.publish(agent, flight, scan, &points).await,
                _ => Ok(()),
            };
            flown.and(published).map_err(|error| error.to_string())
        })
    }
}

pub(crate) async fn start(home: &str, connect: &str) -> Result<Agent> {
    let mut config = Config::new(home);
    (config.name, config.connect) = (Some("Robot".into()), vec![connect.into()]);
    config.vehicle = Some(Arc::new(Robot { at: Mutex::new((HOME, 0.0)) }));
    Ok(Agent::start(config).await?)
}

#[tokio::main]
async fn main() -> Result<()> {
    let [_, home, connect] = &Vec::from_iter(std::env::args())[..] else {
        return Err("give HOME and HOST:PORT".into());
    };
    let agent = start(home, connect).await?;
    println!("ready as {}", agent.name());
    tokio::signal::ctrl_c().await?;
    agent.stop().await;
    Ok(())
}
