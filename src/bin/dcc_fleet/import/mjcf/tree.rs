//! One body of the world with all that hangs on it, in its own frame and with its hinges at zero.

use std::collections::HashMap;
use std::rc::Rc;

use nalgebra::{Isometry3, Unit, UnitQuaternion, Vector3};

use super::document::{Document, Styled};
use super::inertia::{add_geom, add_inertial};
use crate::import::Result;
use crate::import::airframe::{Hinge, Masses};
use crate::import::xml::Element;

pub struct Joint<'a> {
    pub element: &'a Element,
    /// Unless it is a slide or a ball.
    pub hinge: Option<Hinge>,
    /// The index of the next joint toward the base.
    pub under: Option<usize>,
}

pub struct Site {
    pub pose: Isometry3<f64>,
    /// The index of the nearest joint that moves it.
    pub joint: Option<usize>,
}

pub struct Tree<'a> {
    document: &'a Document<'a>,
    pub masses: Masses,
    pub sites: HashMap<&'a str, Site>,
    pub joints: Vec<Joint<'a>>,
}

/// What the contents of a body or a frame inherit.
#[derive(Clone)]
struct Context {
    pose: Isometry3<f64>,
    class: Rc<str>,
    joint: Option<usize>,
    /// Whether the body's mass is that of its geoms.
    weighs_geoms: bool,
}

impl<'a> Tree<'a> {
    /// The `base` inherits this `class`. Its own joints only set it free.
    pub fn new(document: &'a Document<'a>, base: &'a Element, class: &str) -> Result<Self> {
        let mut tree =
            Self { document, masses: Masses::default(), sites: HashMap::new(), joints: Vec::new() };
        let context =
            Context { pose: Isometry3::identity(), class: class.into(), joint: None, weighs_geoms: true };
        tree.add_contents(base, tree.enter(base, context))?;
        Ok(tree)
    }

    /// The context inside a body or a frame, but for its pose.
    fn enter(&self, element: &Element, outer: Context) -> Context {
        let weighs_geoms = match self.document.compiler().text("inertiafromgeom") {
            _ if element.tag == "frame" => outer.weighs_geoms,
            Some("true") => true,
            Some("false") => false,
            _ => element.child("inertial").is_none(),
        };
        Context {
            class: element.attribute("childclass").map_or(outer.class, Into::into),
            weighs_geoms,
            ..outer
        }
    }

    fn add_contents(&mut self, parent: &'a Element, context: Context) -> Result<()> {
        let document = self.document;
        let placed = |part: &Styled| document.pose(part).map(|pose| context.pose * pose);
        for child in &parent.children {
            match child.tag.as_str() {
                "body" | "frame" => {
                    let pose = placed(&Styled::plain(child))?;
                    let mut inner = self.enter(child, Context { pose, ..context.clone() });
                    child.all("joint").try_for_each(|joint| self.add_joint(joint, &mut inner))?;
                    self.add_contents(child, inner)?;
                }
                "inertial" if !context.weighs_geoms => {
                    let inertial = Styled::plain(child);
                    add_inertial(&mut self.masses, &inertial, &placed(&inertial)?)?;
                }
                "geom" => {
                    let geom = document.styled(child, &context.class)?;
                    let [first, last] = document.compiler().numbers("inertiagrouprange", [0.0, 5.0])?;
                    if geom.text("fluidshape") == Some("ellipsoid") {
                        return Err(child.error(
                            "has the lift and drag of a wing (`fluidshape`), which cannot be modelled",
                        ));
                    } else if context.weighs_geoms
                        && (first..=last).contains(&geom.number("group")?.unwrap_or(0.0))
                    {
                        add_geom(&mut self.masses, &geom, &placed(&geom)?)?;
                    }
                }
                "site" => {
                    let site = Site {
                        pose: placed(&document.styled(child, &context.class)?)?,
                        joint: context.joint,
                    };
                    self.sites.insert(child.name().unwrap_or_default(), site);
                }
                "replicate" | "attach" | "composite" | "flexcomp" => return Err(not_expanded(child)),
                _ => {}
            }
        }
        Ok(())
    }

    /// A body is drawn with its hinge at the angle `ref`, so this turns its `context` back to zero.
    fn add_joint(&mut self, element: &'a Element, context: &mut Context) -> Result<()> {
        let (joint, unit) = (self.document.styled(element, &context.class)?, self.document.angle_unit());
        let mut hinge = None;
        if joint.text("type").is_none_or(|kind| kind == "hinge") {
            let pivot = joint.numbers("pos", [0.0; 3])?.into();
            let axis = Unit::try_new(Vector3::from(joint.numbers("axis", [0.0, 0.0, 1.0])?), 1e-12);
            let axis = axis.ok_or_else(|| element.error("its axis has no direction"))?;
            let back = UnitQuaternion::from_axis_angle(&axis, -unit * joint.number("ref")?.unwrap_or(0.0));
            context.pose *= Isometry3::rotation_wrt_point(back, pivot);
            hinge = Some(Hinge {
                name: element.name().map_or_else(|| format!("joint_{}", self.joints.len()), Into::into),
                position: (context.pose * pivot).coords,
                axis: context.pose * *axis,
                range: joint.limits("")?.map(|range| range.map(|stop| unit * stop)),
                rate: None,
            });
        }
        let under = context.joint.replace(self.joints.len());
        self.joints.push(Joint { element, hinge, under });
        Ok(())
    }

    /// The joints from a `site` down to the base.
    pub fn joints_under(&self, site: &Site) -> impl Iterator<Item = usize> {
        std::iter::successors(site.joint, |&joint| self.joints[joint].under)
    }
}

pub fn not_expanded(element: &Element) -> dcc_fleet::input::InputError {
    element.error("is not expanded. Let MuJoCo save the compiled model with mj_saveLastXML, and import that")
}
