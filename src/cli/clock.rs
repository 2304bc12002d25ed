//! How long each stage of a run takes, on the clock and on the processors.

use std::time::{Duration, Instant};

use serde_json::{Map, Value, json};

use crate::kernel::system::processor_time;

#[derive(Clone, Copy)]
struct Moment {
    elapsed: Duration,
    on_processors: Duration,
}

pub(super) struct Clock {
    started: Instant,
    /// When each stage began.
    stages: Vec<(&'static str, Moment)>,
}

impl Clock {
    pub(super) fn new(first_stage: &'static str) -> Self {
        let mut clock = Self { started: Instant::now(), stages: Vec::new() };
        clock.begin(first_stage);
        clock
    }

    fn now(&self) -> Moment {
        Moment { elapsed: self.started.elapsed(), on_processors: processor_time() }
    }

    pub(super) fn begin(&mut self, stage: &'static str) {
        self.stages.push((stage, self.now()));
    }

    pub(super) fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// The fields of `--stats`.
    pub(super) fn figures(&self) -> Value {
        json!({
            "seconds": self.by_stage(|moment| moment.elapsed),
            "processor_seconds": self.by_stage(|moment| moment.on_processors),
        })
    }

    fn by_stage(&self, time_of: fn(Moment) -> Duration) -> Map<String, Value> {
        let ends = self.stages.iter().skip(1).map(|stage| stage.1).chain([self.now()]);
        let mut seconds = Map::new();
        for (&(stage, start), end) in self.stages.iter().zip(ends) {
            let taken = time_of(end).saturating_sub(time_of(start)).as_secs_f64();
            for name in [stage, "total"] {
                let before = seconds.get(name).and_then(Value::as_f64).unwrap_or(0.0);
                seconds.insert(name.into(), json!(before + taken));
            }
        }
        seconds
    }
}
