//! A model's links, joints and plugins, gathered from its nested and included models.

use std::collections::HashMap;

use nalgebra::{Matrix3, Vector3};

use super::frames::{Frames, Scope, is_true, pose_of};
use super::includes;
use crate::import::Result;
use crate::import::airframe::{Hinge, Masses};
use crate::import::sources::Sources;
use crate::import::xml::Element;

/// SDF writes "no stop" as ±1e16. No real stop is this far away (rad).
const NO_STOP: f64 = 60.0;

/// An element, and what the names in it mean.
pub struct Scoped {
    pub element: Element,
    pub scope: Scope,
    /// Its own full name.
    pub name: String,
}

pub struct Joint {
    pub part: Scoped,
    /// The full name of the link that carries it.
    pub parent: String,
    /// Before SDF 1.7, an axis could be in the model's frame without `expressed_in`.
    axis_is_in_model: bool,
}

#[derive(Default)]
pub struct Model {
    pub frames: Frames,
    pub plugins: Vec<Scoped>,
    /// In the order of the file.
    pub joints: Vec<Joint>,
    /// The index of the joint that carries each link.
    carriers: HashMap<String, usize>,
    links: Vec<Scoped>,
}

impl Model {
    /// Adds the contents of a `model`, which is in a document of this minor `version`.
    pub fn gather(
        &mut self,
        model: Element,
        scope: &Scope,
        version: u32,
        sources: &mut Sources,
    ) -> Result<()> {
        let mut children = model.children;
        children.sort_by_key(|child| child.tag == "joint");
        for element in children {
            let name = scope.resolve(element.name().unwrap_or("unnamed"));
            let scoped = |element| Scoped { element, scope: scope.clone(), name: name.clone() };
            match element.tag.as_str() {
                "link" => {
                    self.frames.add(&name, &element, scope, "__model__")?;
                    self.links.push(scoped(element));
                }
                "frame" => self.frames.add(
                    &name,
                    &element,
                    scope,
                    element.attribute("attached_to").unwrap_or("__model__"),
                )?,
                "joint" => self.add_joint(scoped(element), version)?,
                "plugin" => self.plugins.push(scoped(element)),
                "model" => {
                    let inner = self.nest(&element, &element, scope)?;
                    self.gather(element, &inner, version, sources)?;
                }
                "include" => {
                    let (model, version) = top_model(includes::read(&element, sources)?)?;
                    let inner = self.nest(&element, &model, scope)?;
                    self.gather(model, &inner, version, sources)?;
                    let plugins = element.children.into_iter().filter(|child| child.tag == "plugin");
                    self.plugins
                        .extend(plugins.map(|element| Scoped { scope: inner.clone(), ..scoped(element) }));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Places a `model` that an `entry` brings into the `outer` one.
    fn nest(&mut self, entry: &Element, model: &Element, outer: &Scope) -> Result<Scope> {
        if entry.child("placement_frame").is_some() || model.attribute("placement_frame").is_some() {
            return Err(entry.error("`placement_frame` is not read; give the model's own pose"));
        }
        let name = outer.resolve(entry.text_of("name").or(model.name()).unwrap_or("unnamed"));
        let inner = match is_true(entry.attribute("merge")) {
            true => Scope { prefix: outer.prefix.clone(), frame: format!("{}::{name}::merged", outer.frame) },
            false => Scope { prefix: format!("{name}::"), frame: name },
        };
        self.frames.add(
            &inner.frame,
            if entry.child("pose").is_some() { entry } else { model },
            outer,
            "__model__",
        )?;
        Ok(inner)
    }

    fn add_joint(&mut self, part: Scoped, version: u32) -> Result<()> {
        let Scoped { element, scope, name } = &part;
        let (parent, child) = (scope.resolve(element.required("parent")?), element.required("child")?);
        let flag = element.child("axis").and_then(|axis| axis.text_of("use_parent_model_frame"));
        let axis_is_in_model = version < 5 || (version < 7 && is_true(flag));
        self.frames.add(&joint_frame(name), element, scope, child)?;
        self.frames.add(name, element, scope, child)?;
        self.carriers.insert(scope.resolve(child), self.joints.len());
        self.joints.push(Joint { part, parent, axis_is_in_model });
        Ok(())
    }

    /// The joints from a `link` down to the vehicle's base.
    pub fn joints_under(&self, link: &str) -> impl Iterator<Item = &Joint> {
        let carrier = |link: &str| self.carriers.get(link).map(|&index| &self.joints[index]);
        std::iter::successors(carrier(link), move |joint| carrier(&joint.parent)).take(self.joints.len())
    }

    pub fn masses(&self) -> Result<Masses> {
        let mut masses = Masses::default();
        for Scoped { element: link, name, .. } in &self.links {
            let inertial = link.child("inertial");
            let (Some(inertial), Some(mass)) =
                (inertial, inertial.map_or(Ok(None), |it| it.number_of("mass"))?)
            else {
                masses.lacks_mass.get_or_insert_with(|| format!("link `{name}` has no mass"));
                continue;
            };
            if mass < 0.0 {
                return Err(link.error("its mass is negative"));
            }
            let mut matrix = Matrix3::zeros();
            if let Some(inertia) = inertial.child("inertia") {
                let entries = ["ixx", "ixy", "ixz", "ixy", "iyy", "iyz", "ixz", "iyz", "izz"];
                for (value, tag) in matrix.iter_mut().zip(entries) {
                    *value = inertia.number_of(tag)?.unwrap_or(0.0);
                }
            } else {
                masses.lacks_inertia.get_or_insert_with(|| format!("link `{name}` has no inertia"));
            }
            masses.add(mass, &(self.frames.pose(name, &link.place)? * pose_of(inertial)?), &matrix);
        }
        Ok(masses)
    }
}

impl Joint {
    fn limit(&self, tag: &str) -> Result<Option<f64>> {
        let limit = self.part.element.child("axis").and_then(|axis| axis.child("limit"));
        let finite = limit.filter(|limit| limit.text_of(tag).is_some_and(|text| !text.ends_with("inf")));
        finite.map_or(Ok(None), |limit| limit.number_of(tag))
    }

    fn range(&self) -> Result<Option<[f64; 2]>> {
        let range =
            [self.limit("lower")?, self.limit("upper")?].map(|stop| stop.filter(|stop| stop.abs() < NO_STOP));
        let has_stops = range != [None; 2] && self.part.element.attribute("type") != Some("continuous");
        Ok(has_stops.then(|| [range[0].unwrap_or(-NO_STOP), range[1].unwrap_or(NO_STOP)]))
    }

    /// Older models write a fixed joint as a hinge with no room to turn.
    pub fn is_fixed(&self) -> Result<bool> {
        Ok(self.part.element.attribute("type") == Some("fixed") || self.range()? == Some([0.0; 2]))
    }

    pub fn hinge(&self, frames: &Frames) -> Result<Hinge> {
        let Scoped { element, scope, name } = &self.part;
        if !matches!(element.attribute("type"), Some("revolute" | "continuous")) {
            return Err(element.error("carries a rotor, and only fixed and revolute joints can be modelled"));
        }
        let xyz = element.child("axis").and_then(|axis| axis.child("xyz"));
        let axis: Vector3<f64> = xyz.map_or(Ok([0.0, 0.0, 1.0]), |xyz| xyz.exactly(xyz.text()))?.into();
        let expressed_in = xyz
            .and_then(|xyz| xyz.attribute("expressed_in"))
            .or(self.axis_is_in_model.then_some("__model__"));
        let pose = frames.pose(&joint_frame(name), &element.place)?;
        let basis =
            expressed_in.map_or(Ok(pose), |frame| frames.pose(&scope.resolve(frame), &element.place))?;
        Ok(Hinge {
            name: name.clone(),
            position: pose.translation.vector,
            axis: (basis * axis)
                .try_normalize(1e-9)
                .ok_or_else(|| element.error("its axis has no direction"))?,
            range: self.range()?,
            rate: self.limit("velocity")?.filter(|rate| (1e-2..=1e4).contains(rate)),
        })
    }
}

/// A name for a joint's frame that no link can have.
fn joint_frame(name: &str) -> String {
    format!("{name}::__joint__")
}

/// The one model of a document, and the document's minor version.
pub fn top_model(root: Element) -> Result<(Element, u32)> {
    let version =
        root.attribute("version").and_then(|text| text.strip_prefix("1.")?.parse().ok()).unwrap_or(7);
    let none = root.error("must hold one <model>. Of a world, import the vehicle's own model");
    let models: Vec<_> = root.children.into_iter().filter(|child| child.tag == "model").collect();
    <[Element; 1]>::try_from(models).map(|[model]| (model, version)).map_err(|_| none)
}
