//! Described and validated parameters.
//!
//! r2r's own handler accepts any value, converts no integer to a double, and skips parameter files
//! with wildcards. So the nodes read their arguments and serve the parameter services themselves.

mod common;
mod overrides;
mod services;
mod spec;
mod values;

pub use common::{
    ACTUATOR_MODEL, FEEDBACK, FLEET_FILE, FLEET_SIZE, FLIGHT_FILE, LOCKSTEP, USE_SIM_TIME, located,
};
pub use overrides::Overrides;
pub use services::Parameters;
pub use spec::{Kind, Spec, markdown_table};
pub use values::Values;
