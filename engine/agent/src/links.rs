//! Starting the links that a configuration asks for: a vehicle's program, MAVLink, ROS 2, a watched folder and TAK.

use std::{pin::Pin, sync::Arc, time::Duration};

use muster_links::{
    program::{Program, Started},
    ros::{Recorder, RecorderParts},
    tak::{CotListener, CotSender, Feed, Inbox, ServerLink},
    watch::FolderWatch,
};

use crate::{Agent, Config, Flight, Platform, Result, Telemetry, Vehicle, aircraft::OwnAircraft};

#[derive(Debug)]
struct ProgramVehicle(Arc<Program>);

impl Vehicle for ProgramVehicle {
    fn platform(&self) -> Platform {
        self.0.platform()
    }

    fn telemetry(&self) -> Telemetry {
        self.0.telemetry()
    }

    fn telemetry_age(&self) -> Option<Duration> {
        self.0.telemetry_age()
    }

    fn fly<'a>(
        &'a self,
        agent: &'a Agent,
        flight: &'a Flight,
    ) -> Pin<Box<dyn Future<Output = Result<(), String>> + Send + 'a>> {
        Box::pin(self.0.fly(&agent.0.importers, flight))
    }
}

/// The links that are opened before the store is, so that a wrong address or a port in use leaves that untouched.
pub(crate) struct OpenLinks {
    program: Option<Started>,
    aircraft: Option<OwnAircraft>,
    cot_listener: Option<CotListener>,
    tak_server: Option<ServerLink>,
}

impl OpenLinks {
    /// A program or an aircraft becomes the configuration's vehicle.
    pub(crate) async fn open(config: &mut Config) -> Result<Self> {
        Ok(Self {
            cot_listener: config.cot_listen.as_deref().map(CotListener::open).transpose()?,
            tak_server: config.tak.as_ref().map(ServerLink::new).transpose()?,
            aircraft: OwnAircraft::open(config).await?,
            program: start_program(config).await?,
        })
    }
}

async fn start_program(config: &mut Config) -> Result<Option<Started>> {
    let Some(command) = &config.vehicle_program else { return Ok(None) };
    let started = Program::start(command, &config.home).await?;
    config.vehicle = Some(Arc::new(ProgramVehicle(started.program.clone())));
    Ok(Some(started))
}

impl Agent {
    pub(crate) async fn start_links(&self, config: &Config, open: OpenLinks) -> Result<()> {
        let parts = &self.0;
        if let Some(aircraft) = open.aircraft {
            aircraft.start(self);
        }
        if let Some(link) = &config.hosted_aircraft {
            self.connect_aircraft(link.clone()).await?;
        }
        if let Some(program) = open.program {
            parts.background.spawn(program.run(parts.importers.clone()));
        }
        if let Some(folder) = &config.watch {
            parts.background.spawn(FolderWatch::new(folder, parts.home.clone(), parts.importers.clone())?.run());
        }
        self.start_tak(config.cot.as_deref(), open.cot_listener, open.tak_server).await?;
        if let Some(router) = &config.ros {
            let given = RecorderParts {
                agent_name: self.name().to_owned(),
                datasets: parts.datasets.clone(),
                sightings: config.vehicle.is_none().then(|| parts.sightings.clone()),
                background: parts.background.clone(),
            };
            parts.recorder.set(Recorder::start(given, router, config.ros_origin).await?).ok();
        }
        Ok(())
    }

    async fn start_tak(
        &self,
        to: Option<&str>,
        listener: Option<CotListener>,
        server: Option<ServerLink>,
    ) -> Result<()> {
        let parts = &self.0;
        let feed = || Feed::new(parts.knowledge.clone(), parts.sightings.clone(), parts.mission.clone());
        let inbox = Inbox::new(parts.knowledge.clone(), parts.ground_teams.clone(), parts.connection.clone());
        if listener.is_some() || server.is_some() {
            parts.background.spawn(inbox.clone().run());
        }
        if let Some(address) = to {
            parts.background.spawn(CotSender::open(address).await?.run(feed()));
        }
        if let Some(listener) = listener {
            parts.link_healths.lock().push(listener.health.clone());
            parts.background.spawn(listener.run(inbox.clone()));
        }
        if let Some(server) = server {
            parts.link_healths.lock().push(server.health.clone());
            parts.background.spawn(server.run(feed(), inbox));
        }
        Ok(())
    }

    /// Publishes what has come from ROS 2 so far. Returns the ids of the datasets made of it since the last call.
    pub(crate) async fn seal_recording(&self) -> Vec<String> {
        if let Some(recorder) = self.0.recorder.get() { recorder.seal().await } else { Vec::new() }
    }
}
