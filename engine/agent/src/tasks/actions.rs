//! Doing one node.

use std::time::Duration;

use muster_proto::task::{Order, Outcome, Run, Shape};
use tokio::sync::watch;

use super::{
    Flight, Manoeuvre, Scan,
    course::Position,
    document::{Known, Step},
    tree::{Action, Delivery},
};
use crate::{Agent, Answer, DatasetKind, Error, Fetch, transfer::Steering};

impl Agent {
    /// Returns how it ended, and the ids of the datasets that it made.
    pub(super) async fn perform(
        &self,
        known: &Known,
        run: Run,
        mut orders: watch::Receiver<Order>,
    ) -> (Outcome, Vec<String>) {
        let (step, mut made) = (&known.approved.steps[run.node], Vec::new());
        let result = match &step.task.action {
            Action::Noop {} => Ok(true),
            Action::TestIf { query } => tokio::select! {
                answer = self.query(query) => answer.map(|answer| answer == Answer::Boolean(true)).map_err(|error| error.to_string()),
                _ = orders.wait_for(|order| *order == Order::Abort) => Err(String::new()),
            },
            Action::Receive(delivery) => self.receive_node(known, run, delivery, &orders).await.map(|()| true),
            action if action.flies() => self.fly_node(step, run, &orders, &mut made).await.map(|()| true),
            other => Err(format!("a {} node must be expanded before it is run", other.names().0)),
        };
        let aborted = *orders.borrow() == Order::Abort;
        (
            result.map_or_else(|why| if aborted { Outcome::Aborted } else { Outcome::Failed(why) }, Outcome::Succeeded),
            made,
        )
    }

    async fn receive_node(
        &self,
        known: &Known,
        run: Run,
        delivery: &Delivery,
        orders: &watch::Receiver<Order>,
    ) -> Result<(), String> {
        let datasets = known.datasets(run.node);
        if datasets.is_empty() {
            return Err("the node that it follows made no dataset".into());
        }
        let mut fetch = Fetch { region: delivery.region.clone(), ..Fetch::default() };
        fetch.timeout =
            delivery.timeout_secs.and_then(|secs| Duration::try_from_secs_f64(secs).ok()).unwrap_or(fetch.timeout);
        let send =
            known.task.nodes.iter().find(|node| matches!(&node.shape, Shape::Mirror(them) if them.contains(&run.node)));
        let steering = Steering { sender: send.and_then(|send| send.executor), orders: Some(orders.clone()) };
        let fetches = datasets.iter().map(|dataset| self.steered_fetch(dataset, &fetch, &steering));
        futures_util::future::join_all(fetches).await.into_iter().try_for_each(|fetched| match fetched {
            Err(Error::Transfer { cause, .. }) => Err(cause),
            other => other.map(drop).map_err(|error| error.to_string()),
        })
    }

    async fn fly_node(
        &self,
        step: &Step,
        run: Run,
        orders: &watch::Receiver<Order>,
        made: &mut Vec<String>,
    ) -> Result<(), String> {
        let vehicle = self.0.tasks.vehicle.as_ref().ok_or(format!("{} no longer has a vehicle", self.name()))?;
        let course = step.assignment.as_ref().and_then(|assignment| assignment.course.clone());
        let mut course = course.filter(|course| course.is_sound()).ok_or("it was approved without a path")?;
        let (platform, start) = (vehicle.platform(), Position::from(vehicle.telemetry()));
        course.speed_m_per_s = course.speed_m_per_s.min(platform.max_speed_m_per_s);
        // The bid may be old, and the battery lower than it was.
        let (action, limits) = (&step.task.action, &step.task.common.constraints);
        if *action != (Action::Land { waypoint: None }) {
            let able =
                platform.suits(action, limits).and(platform.manages(&start, &platform.after(&course, &start), limits));
            able.map_err(|why| format!("{} {why}", self.name()))?;
        }
        let manoeuvre = match action {
            Action::SearchArea { area, dataset_name, .. } => Manoeuvre::Scan(Scan {
                area: area.0.clone(),
                swath_m: platform.swath_m(course.height_m),
                dataset_name: self.name_for_scan(dataset_name.as_deref(), run).await?,
            }),
            Action::Land { .. } => Manoeuvre::Land,
            _ => Manoeuvre::Go,
        };
        let (path, height_m, speed_m_per_s) = (course.path, course.height_m, course.speed_m_per_s);
        let (agent, orders) = (self.clone(), orders.clone());
        let flight = Flight { manoeuvre, path, height_m, speed_m_per_s, agent, run, orders, made: Default::default() };
        flight.report_progress(0.0);
        let scans = matches!(flight.manoeuvre, Manoeuvre::Scan(_));
        if scans {
            self.seal_recording().await;
        }
        let flown = vehicle.fly(self, &flight).await;
        self.report(vehicle.telemetry());
        *made = flight.made.into_inner();
        // What ROS 2 gave during a scan is its result too.
        if scans {
            made.extend(self.seal_recording().await);
        }
        flown
    }

    /// An earlier attempt may have left part of a scan under the name that was asked for.
    async fn name_for_scan(&self, wanted: Option<&str>, run: Run) -> Result<String, String> {
        let clouds = self.datasets(None, Some(DatasetKind::PointCloud)).await.map_err(|error| error.to_string())?;
        let name = |number| match wanted {
            Some(name) if number == 1 => name.to_owned(),
            Some(name) => format!("{name} ({number})"),
            None => format!("{} scan {number}", self.name()),
        };
        let free =
            |name: &String| (wanted.is_some() && run.attempt == 0) || clouds.iter().all(|cloud| cloud.name != *name);
        Ok((1..).map(name).find(free).unwrap_or_default())
    }
}
