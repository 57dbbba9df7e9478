//! An MJCF document: its includes, its compiler's settings and its default classes.

use std::collections::HashMap;

use nalgebra::{Isometry3, Quaternion, Rotation3, Unit, UnitQuaternion, Vector3};

use crate::import::Result;
use crate::import::sources::Sources;
use crate::import::xml::Element;

/// Of elements, once the files are put together.
const MAX_DEPTH: usize = 128;
/// They all share one set of defaults.
const ACTUATORS: [&str; 6] = ["general", "motor", "position", "velocity", "intvelocity", "damper"];

/// Replaces each `<include>` under an `element` at this `depth` by the contents of its file.
pub fn expand_includes(element: &mut Element, depth: usize, sources: &mut Sources) -> Result<()> {
    if depth > MAX_DEPTH {
        return Err(element.error(format!("is nested more than {MAX_DEPTH} deep")));
    }
    for mut child in std::mem::take(&mut element.children) {
        if child.tag != "include" {
            expand_includes(&mut child, depth + 1, sources)?;
            element.children.push(child);
            continue;
        }
        let file = child.attribute("file").ok_or_else(|| child.error("lacks `file`"))?;
        if file.contains("://") {
            return Err(child.error(format!("`{file}` is no local file")));
        }
        // MuJoCo looks beside the outermost file first.
        let origin = &child.place.origin;
        let outermost =
            origin.chain().last().map(|main| main.folder().join(file)).filter(|path| path.is_file());
        let path = outermost.unwrap_or_else(|| origin.folder().join(file));
        let mut included = Element::parse(&sources.include(&child.place, &path)?)?;
        expand_includes(&mut included, depth, sources)?;
        element.children.append(&mut included.children);
    }
    Ok(())
}

pub struct Document<'a> {
    pub root: &'a Element,
    /// The `<default>` elements of each class, its own first and the outermost last.
    classes: HashMap<&'a str, Vec<&'a Element>>,
    /// The last one first.
    compilers: Vec<&'a Element>,
}

impl<'a> Document<'a> {
    pub fn new(root: &'a Element) -> Self {
        let mut compilers: Vec<_> = root.all("compiler").collect();
        compilers.reverse();
        let mut document = Self { root, classes: HashMap::from([("main", Vec::new())]), compilers };
        for default in root.all("default") {
            document.add_class(default, document.classes["main"].clone());
        }
        document
    }

    fn add_class(&mut self, default: &'a Element, mut layers: Vec<&'a Element>) {
        layers.insert(0, default);
        layers.truncate(MAX_DEPTH);
        default.all("default").for_each(|nested| self.add_class(nested, layers.clone()));
        self.classes.insert(default.attribute("class").unwrap_or("main"), layers);
    }

    /// The compiler's settings.
    pub fn compiler(&self) -> Styled<'a> {
        Styled { element: self.compilers.first().unwrap_or(&self.root), layers: self.compilers.clone() }
    }

    /// An `element` with the defaults of its own class, or else of the `inherited` one.
    pub fn styled(&self, element: &'a Element, inherited: &str) -> Result<Styled<'a>> {
        let class = element.attribute("class").unwrap_or(inherited);
        let defaults =
            self.classes.get(class).ok_or_else(|| element.error(format!("there is no class `{class}`")))?;
        let is_actuator = |element: &Element| ACTUATORS.contains(&element.tag.as_str());
        let applies =
            |other: &&Element| other.tag == element.tag || (is_actuator(other) && is_actuator(element));
        let layers = defaults.iter().flat_map(|default| default.children.iter().rev().filter(applies));
        Ok(Styled { element, layers: std::iter::once(element).chain(layers).collect() })
    }

    /// One unit of the document's angles, in rad.
    pub fn angle_unit(&self) -> f64 {
        if self.compiler().text("angle") == Some("radian") { 1.0 } else { 1.0_f64.to_radians() }
    }

    /// Where a `part` is in its parent.
    pub fn pose(&self, part: &Styled) -> Result<Isometry3<f64>> {
        if let Some([from, to]) = part.ends()? {
            return Ok(Isometry3::from_parts(((from + to) / 2.0).into(), turning_z_to(&(from - to))));
        }
        let rotation =
            part.layers.iter().find_map(|layer| self.orientation(layer).transpose()).transpose()?;
        Ok(Isometry3::from_parts(
            Vector3::from(part.numbers("pos", [0.0; 3])?).into(),
            rotation.unwrap_or_default(),
        ))
    }

    fn orientation(&self, element: &Element) -> Result<Option<UnitQuaternion<f64>>> {
        let degenerate = || element.error("its orientation has a vector of no length");
        let unit = |vector: Vector3<f64>| Unit::try_new(vector, 1e-12).ok_or_else(degenerate);
        Ok(Some(if let Some(text) = element.attribute("quat") {
            let [w, i, j, k] = element.exactly(text)?;
            UnitQuaternion::try_new(Quaternion::new(w, i, j, k), 1e-12).ok_or_else(degenerate)?
        } else if let Some(text) = element.attribute("axisangle") {
            let [x, y, z, angle] = element.exactly(text)?;
            UnitQuaternion::from_axis_angle(&unit(Vector3::new(x, y, z))?, angle * self.angle_unit())
        } else if let Some(text) = element.attribute("zaxis") {
            turning_z_to(&*unit(element.exactly::<3>(text)?.into())?)
        } else if let Some(text) = element.attribute("xyaxes") {
            let axes = element.exactly::<6>(text)?;
            let x = *unit(Vector3::from_row_slice(&axes[..3]))?;
            let z = *unit(x.cross(&Vector3::from_row_slice(&axes[3..])))?;
            Rotation3::from_basis_unchecked(&[x, z.cross(&x), z]).into()
        } else if let Some(text) = element.attribute("euler") {
            self.euler(element.exactly(text)?)?
        } else {
            return Ok(None);
        }))
    }

    /// In `eulerseq`, a small letter is an axis that turns along, and a capital one that stays.
    fn euler(&self, angles: [f64; 3]) -> Result<UnitQuaternion<f64>> {
        let compiler = self.compiler();
        let mut letters = compiler.text("eulerseq").unwrap_or("xyz").chars();
        angles.into_iter().try_fold(UnitQuaternion::identity(), |so_far, angle| {
            let index = letters.next().and_then(|letter| "xyzXYZ".find(letter));
            let index =
                index.ok_or_else(|| compiler.element.error("`eulerseq` must be three of x, y and z"))?;
            let turn =
                UnitQuaternion::from_axis_angle(&Vector3::ith_axis(index % 3), angle * self.angle_unit());
            Ok(if index < 3 { so_far * turn } else { turn * so_far })
        })
    }
}

fn turning_z_to(direction: &Vector3<f64>) -> UnitQuaternion<f64> {
    let half_turn = || UnitQuaternion::from_axis_angle(&Vector3::x_axis(), std::f64::consts::PI);
    UnitQuaternion::rotation_between(&Vector3::z(), direction).unwrap_or_else(half_turn)
}

/// An element with the defaults behind it.
pub struct Styled<'a> {
    pub element: &'a Element,
    /// Where its attributes may stand, the one that wins first.
    layers: Vec<&'a Element>,
}

impl<'a> Styled<'a> {
    /// An element of a kind that has no defaults.
    pub fn plain(element: &'a Element) -> Self {
        Self { element, layers: vec![element] }
    }

    pub fn text(&self, key: &str) -> Option<&'a str> {
        self.layers.iter().find_map(|layer| layer.attribute(key))
    }

    /// The first `N` numbers of an attribute. A shorter list replaces only the first of the `values`.
    pub fn numbers<const N: usize>(&self, key: &str, mut values: [f64; N]) -> Result<[f64; N]> {
        for layer in self.layers.iter().rev() {
            let given = layer.numbers(layer.attribute(key).unwrap_or_default())?;
            values.iter_mut().zip(given).for_each(|(value, given)| *value = given);
        }
        Ok(values)
    }

    pub fn number(&self, key: &str) -> Result<Option<f64>> {
        self.text(key).map(|_| Ok(self.numbers(key, [0.0])?[0])).transpose()
    }

    /// The range `KINDrange`, unless it is empty or `KINDlimited` switches it off.
    pub fn limits(&self, kind: &str) -> Result<Option<[f64; 2]>> {
        let range @ [least, most] = self.numbers(&format!("{kind}range"), [0.0; 2])?;
        Ok((least < most && self.text(&format!("{kind}limited")) != Some("false")).then_some(range))
    }

    /// The two points of `fromto`.
    pub fn ends(&self) -> Result<Option<[Vector3<f64>; 2]>> {
        let values = self.text("fromto").map(|text| self.element.exactly::<6>(text)).transpose()?;
        Ok(values.map(|values| [&values[..3], &values[3..]].map(Vector3::from_row_slice)))
    }
}
