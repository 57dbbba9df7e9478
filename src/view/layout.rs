//! The arrangement of the window.

use rerun::blueprint::components::{LoopMode, PanelState, PlayState};
use rerun::blueprint::{
    Blueprint, BlueprintPanel, Horizontal, SelectionPanel, Spatial3DView, TimePanel, TimeSeriesView, Vertical,
};

use super::drawing::WORLD;
use super::parts::{SLIP, THRUST_SCALE};
use super::scene::{COMPUTE_TIME, FORCE, LEAST_PUSH, MODE, TIMELINE, TORQUE};
use crate::fleet::Fleet;

/// The scene on the left and the plots on the right.
pub fn blueprint(fleet: &Fleet) -> Blueprint {
    let plots = [
        ("Force on the payload (N)", FORCE),
        ("Torque on the payload (N m)", TORQUE),
        ("Least push (N)", LEAST_PUSH),
        ("Mode: 0 waiting, 1 tracking, 2 limited, 3 no reference, 4 no state", MODE),
        ("Compute time (us)", COMPUTE_TIME),
    ];
    let of_pads = [("Slip (mm)", SLIP), ("Learnt thrust over the fleet file's", THRUST_SCALE)];
    let plots = of_pads.into_iter().filter(|_| fleet.has_pads()).chain(plots);
    let plots =
        Vertical::new(plots.map(|(title, origin)| TimeSeriesView::new(title).with_origin(origin).into()));
    let scene = Spatial3DView::new("Fleet").with_origin(WORLD);
    let time = TimePanel::new().with_state(PanelState::Collapsed).with_timeline(TIMELINE);
    Blueprint::new(Horizontal::new([scene.into(), plots.into()]).with_column_shares([3.0, 2.0]))
        .with_blueprint_panel(BlueprintPanel::from_state(PanelState::Collapsed))
        .with_selection_panel(SelectionPanel::from_state(PanelState::Collapsed))
        .with_time_panel(time.with_play_state(PlayState::Playing).with_loop_mode(LoopMode::All))
}
