//! The services behind `ros2 param`.

use r2r::rcl_interfaces::msg::{
    FloatingPointRange, ListParametersResult, Parameter, ParameterDescriptor, ParameterEvent, ParameterType,
    ParameterValue, SetParametersResult,
};
use r2r::rcl_interfaces::srv::{
    DescribeParameters, GetParameterTypes, GetParameters, ListParameters, SetParameters,
    SetParametersAtomically,
};
use r2r::{ParameterValue as Value, Publisher};

use super::{Kind, Values};
use crate::input::InputError;
use crate::ros::node::{Node, Service};
use crate::ros::{Error, convert};

const BOOL: u8 = ParameterType::PARAMETER_BOOL as u8;
const INTEGER: u8 = ParameterType::PARAMETER_INTEGER as u8;
const DOUBLE: u8 = ParameterType::PARAMETER_DOUBLE as u8;
const STRING: u8 = ParameterType::PARAMETER_STRING as u8;

/// A node's parameters, and the services that show and change them.
pub struct Parameters {
    pub values: Values,
    list: Service<ListParameters::Service>,
    describe: Service<DescribeParameters::Service>,
    get: Service<GetParameters::Service>,
    get_types: Service<GetParameterTypes::Service>,
    set: Service<SetParameters::Service>,
    set_atomically: Service<SetParametersAtomically::Service>,
    events: Publisher<ParameterEvent>,
}

impl Parameters {
    pub fn new(node: &mut Node, values: Values) -> Result<Self, Error> {
        Ok(Self {
            values,
            list: node.service("~/list_parameters")?,
            describe: node.service("~/describe_parameters")?,
            get: node.service("~/get_parameters")?,
            get_types: node.service("~/get_parameter_types")?,
            set: node.service("~/set_parameters")?,
            set_atomically: node.service("~/set_parameters_atomically")?,
            events: node.publisher("/parameter_events", 100)?,
        })
    }

    /// Answers waiting requests. New values take effect if `apply` accepts them.
    pub fn serve(&mut self, node: &mut Node, mut apply: impl FnMut(&Values) -> Result<(), InputError>) {
        let Self { values, events, .. } = self;
        self.list.serve(|request| {
            let wanted = |name: &&str| {
                request.prefixes.is_empty() || request.prefixes.iter().any(|prefix| prefix == name)
            };
            let names = values.names().filter(wanted).map(Into::into).collect();
            ListParameters::Response { result: ListParametersResult { names, prefixes: Vec::new() } }
        });
        self.describe.serve(|request| DescribeParameters::Response {
            descriptors: request.names.iter().map(|name| describe(values, name)).collect(),
        });
        self.get.serve(|request| GetParameters::Response {
            values: request.names.iter().map(|name| read(values, name)).collect(),
        });
        self.get_types.serve(|request| GetParameterTypes::Response {
            types: request.names.iter().map(|name| read(values, name).type_).collect(),
        });

        let mut set = |changes: &[Parameter]| match changed(values, changes)
            .and_then(|new| apply(&new).map(|()| new))
        {
            Ok(new) => {
                *values = new;
                let stored = |Parameter { name, .. }: &Parameter| Parameter {
                    name: name.clone(),
                    value: read(values, name),
                };
                let event = ParameterEvent {
                    stamp: convert::stamp(convert::wall_time()),
                    node: node.full_name(),
                    changed_parameters: changes.iter().map(stored).collect(),
                    ..ParameterEvent::default()
                };
                node.publish(events, &event);
                SetParametersResult { successful: true, reason: String::new() }
            }
            Err(error) => SetParametersResult { successful: false, reason: error.to_string() },
        };
        self.set.serve(|request| SetParameters::Response {
            results: request.parameters.chunks(1).map(&mut set).collect(),
        });
        self.set_atomically
            .serve(|request| SetParametersAtomically::Response { result: set(&request.parameters) });
    }
}

fn changed(values: &Values, changes: &[Parameter]) -> Result<Values, InputError> {
    let mut new = values.clone();
    for Parameter { name, value } in changes {
        let value = from_message(value);
        match values.find(name) {
            // What `ros2 param dump` wrote can be loaded again.
            Some((_, present)) if *present == value => {}
            Some((spec, _)) if !spec.live => {
                return Err(InputError::new(name, "is read at the start and cannot change"));
            }
            _ => new.set(name, &value)?,
        }
    }
    Ok(new)
}

fn read(values: &Values, name: &str) -> ParameterValue {
    let of_type = |type_| ParameterValue { type_, ..ParameterValue::default() };
    match values.find(name).map(|(_, value)| value.clone()) {
        Some(Value::Bool(bool_value)) => ParameterValue { bool_value, ..of_type(BOOL) },
        Some(Value::Integer(integer_value)) => ParameterValue { integer_value, ..of_type(INTEGER) },
        Some(Value::Double(double_value)) => ParameterValue { double_value, ..of_type(DOUBLE) },
        Some(Value::String(string_value)) => ParameterValue { string_value, ..of_type(STRING) },
        _ => ParameterValue::default(),
    }
}

fn from_message(message: &ParameterValue) -> Value {
    match message.type_ {
        BOOL => Value::Bool(message.bool_value),
        INTEGER => Value::Integer(message.integer_value),
        DOUBLE => Value::Double(message.double_value),
        STRING => Value::String(message.string_value.clone()),
        _ => Value::NotSet,
    }
}

fn describe(values: &Values, name: &str) -> ParameterDescriptor {
    let mut descriptor =
        ParameterDescriptor { name: name.into(), type_: read(values, name).type_, ..Default::default() };
    if let Some((spec, _)) = values.find(name) {
        descriptor.description = spec.description.into();
        descriptor.additional_constraints = spec.accepted();
        descriptor.read_only = !spec.live;
        if let Kind::Real(from_value, to_value, _) = spec.kind {
            descriptor.floating_point_range = vec![FloatingPointRange { from_value, to_value, step: 0.0 }];
        }
    }
    descriptor
}
