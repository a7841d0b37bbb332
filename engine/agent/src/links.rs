//! Starting the links that a configuration asks for: a vehicle's program, ROS 2, a watched folder and TAK.

use std::{pin::Pin, sync::Arc, time::Duration};

use muster_links::{
    program::{Program, Started},
    ros::{Recorder, RecorderParts},
    tak::CotSender,
    watch::FolderWatch,
};

use crate::{Agent, Config, Flight, Platform, Result, Telemetry, Vehicle};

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

/// Starts the vehicle's program if there is one, and makes it the configuration's vehicle.
pub(crate) async fn start_program(config: &mut Config) -> Result<Option<Started>> {
    let Some(command) = &config.vehicle_program else { return Ok(None) };
    let started = Program::start(command, &config.home).await?;
    config.vehicle = Some(Arc::new(ProgramVehicle(started.program.clone())));
    Ok(Some(started))
}

impl Agent {
    pub(crate) async fn start_links(&self, config: &Config, program: Option<Started>) -> Result<()> {
        let parts = &self.0;
        if let Some(program) = program {
            parts.background.spawn(program.run(parts.importers.clone()));
        }
        if let Some(folder) = &config.watch {
            parts.background.spawn(FolderWatch::new(folder, parts.home.clone(), parts.importers.clone())?.run());
        }
        if let Some(address) = &config.cot {
            let sender = CotSender::open(address, parts.knowledge.clone(), parts.sightings.clone()).await?;
            parts.background.spawn(sender.run());
        }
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

    /// Publishes what has come from ROS 2 so far. Returns the ids of the datasets made of it since the last call.
    pub(crate) async fn seal_recording(&self) -> Vec<String> {
        if let Some(recorder) = self.0.recorder.get() { recorder.seal().await } else { Vec::new() }
    }
}
