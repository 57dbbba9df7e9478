//! One copy of each different airframe, and of each different eight of them.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::{Airframe, Airframes};
use crate::fleet::{ActuatorModel, Fleet, RotorSet};

#[derive(Clone, Debug)]
pub struct Catalogue {
    model: ActuatorModel,
    airframes: Vec<Airframe>,
    /// Indices into `airframes`: per vehicle, and by vehicle type and failed rotors.
    of_vehicle: Vec<usize>,
    known: HashMap<(usize, RotorSet), usize>,
    tables: Vec<Table>,
}

#[derive(Clone, Debug)]
struct Table {
    /// Per lane: the index of its airframe, and its effort weight.
    members: Vec<(usize, f64)>,
    airframes: Arc<Airframes>,
    /// The number of blocks that have it. With none, another may take its place.
    users: usize,
}

impl Catalogue {
    pub fn new(fleet: &Fleet, failed: &[RotorSet], model: ActuatorModel) -> Self {
        let (of_vehicle, known) = (vec![0; fleet.size()], HashMap::new());
        let mut catalogue = Self { model, airframes: Vec::new(), of_vehicle, known, tables: Vec::new() };
        failed.iter().enumerate().for_each(|(vehicle, &failed)| catalogue.set_failed(fleet, vehicle, failed));
        catalogue
    }

    pub fn set_failed(&mut self, fleet: &Fleet, vehicle: usize, failed: RotorSet) {
        let mount = &fleet.mounts()[vehicle];
        self.of_vehicle[vehicle] = *self.known.entry((mount.vehicle_type, failed)).or_insert_with(|| {
            self.airframes.push(Airframe::new(fleet, mount, failed, self.model));
            self.airframes.len() - 1
        });
    }

    pub fn airframe(&self, vehicle: usize) -> &Airframe {
        &self.airframes[self.of_vehicle[vehicle]]
    }

    pub fn tables(&self) -> impl Iterator<Item = &Arc<Airframes>> {
        self.tables.iter().map(|table| &table.airframes)
    }

    /// The table for a block of these `vehicles`, with its index.
    pub fn take_table(&mut self, fleet: &Fleet, vehicles: Range<usize>) -> (usize, Arc<Airframes>) {
        let members: Vec<_> = vehicles
            .map(|vehicle| (self.of_vehicle[vehicle], fleet.mounts()[vehicle].effort_weight))
            .collect();
        let index = self
            .tables
            .iter()
            .position(|table| table.members == members)
            .unwrap_or_else(|| self.add(members));
        self.tables[index].users += 1;
        (index, Arc::clone(&self.tables[index].airframes))
    }

    /// Undoes [`Catalogue::take_table`].
    pub fn release_table(&mut self, index: usize) {
        self.tables[index].users -= 1;
    }

    fn add(&mut self, members: Vec<(usize, f64)>) -> usize {
        let weighted: Vec<_> =
            members.iter().map(|&(index, weight)| (&self.airframes[index], weight)).collect();
        let table = Table { airframes: Arc::new(Airframes::new(&weighted, self.model)), members, users: 0 };
        if let Some(unused) = self.tables.iter().position(|table| table.users == 0) {
            self.tables[unused] = table;
            return unused;
        }
        self.tables.push(table);
        self.tables.len() - 1
    }
}
