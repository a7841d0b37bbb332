//! A simulated drone: the program that a robot's computer would run beside its agent.

use std::time::Duration;

use muster_agent::{Agent, Telemetry};
use muster_spatial::LonLat;

const TELEMETRY_PERIOD: Duration = Duration::from_secs(1);

/// Stands at `base` and says so.
pub(crate) async fn stand_by(agent: Agent, base: LonLat) {
    loop {
        agent.report(Telemetry {
            longitude: base.lon,
            latitude: base.lat,
            height_above_ground_m: 0.0,
            heading_degrees: 0.0,
            battery: 1.0,
            simulated: true,
        });
        tokio::time::sleep(TELEMETRY_PERIOD).await;
    }
}

/// Replaces the drone's wind reading every few seconds.
pub(crate) async fn log_wind(agent: Agent, seed: u64) {
    let (mut rng, mut wind) = (fastrand::Rng::with_seed(seed), 4.0);
    loop {
        tokio::time::sleep(Duration::from_millis(rng.u64(3000..7000))).await;
        wind = (wind + rng.f64() * 2.0 - 1.0f64).clamp(0.5, 9.0);
        let me = format!("<urn:muster:agent:{}>", agent.id());
        let reading = format!(
            "DELETE WHERE {{ {me} aiics:wind_m_per_s ?old }} ; INSERT DATA {{ {me} aiics:wind_m_per_s {wind:.1} ; aiics:simulated true }}"
        );
        if let Err(error) = agent.update(crate::Demo::WEATHER, &reading).await {
            tracing::warn!("{} could not log the wind: {error}", agent.name());
        }
    }
}
