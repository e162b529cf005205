//! A ROS 2 node, over DDS, that speaks `std_msgs`.

use std::time::Duration;

use entrust_decision::Value;
use entrust_text::Diagnostic;
use ros2_client::qos::History;
use ros2_client::{
    Context, ContextOptions, MessageTypeName, Name, Node, NodeName, NodeOptions, Publisher,
    QosProfile, Subscription,
};
use serde::de::DeserializeSeed;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use tokio::task::JoinHandle;
use tokio::time::{MissedTickBehavior, interval};

use super::Ends;
use super::relay::{Batch, News};
use super::table::{Channel, Kind, Purpose};
use crate::node::Error;

const POLL: Duration = Duration::from_millis(5);
/// Messages that may wait on one topic. Each may be an event, so the latest is not enough.
const DEPTH: usize = 1000;

/// Every `std_msgs` type has one field, so its CDR is that of the field alone.
#[derive(Clone)]
struct Data(Kind, Value);

impl Serialize for Data {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(kind, value) = self;
        // The table has checked that the type can hold every value that is sent.
        let number = value
            .number()
            .unwrap_or(f64::from(*value == Value::Bool(true)));
        match kind {
            Kind::Bool => serializer.serialize_bool(number != 0.0),
            Kind::Float32 => serializer.serialize_f32(number as f32),
            Kind::Float64 => serializer.serialize_f64(number),
            Kind::Int8 => serializer.serialize_i8(number as i8),
            Kind::Int16 => serializer.serialize_i16(number as i16),
            Kind::Int32 => serializer.serialize_i32(number as i32),
            Kind::Int64 => serializer.serialize_i64(number as i64),
            Kind::UInt8 | Kind::Empty => serializer.serialize_u8(number as u8),
            Kind::UInt16 => serializer.serialize_u16(number as u16),
            Kind::UInt32 => serializer.serialize_u32(number as u32),
            Kind::UInt64 => serializer.serialize_u64(number as u64),
            Kind::String => serializer.collect_str(value),
        }
    }
}

impl<'de> DeserializeSeed<'de> for Kind {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, data: D) -> Result<Value, D::Error> {
        Ok(match self {
            Self::Bool => Value::Bool(bool::deserialize(data)?),
            // By way of its shortest decimal, so that 0.1 stays 0.1.
            Self::Float32 => Value::parse(&f32::deserialize(data)?.to_string()),
            Self::Float64 => Value::Real(f64::deserialize(data)?),
            Self::Int8 => Value::Int(i8::deserialize(data)?.into()),
            Self::Int16 => Value::Int(i16::deserialize(data)?.into()),
            Self::Int32 => Value::Int(i32::deserialize(data)?.into()),
            Self::Int64 => Value::Int(i64::deserialize(data)?),
            Self::UInt8 | Self::Empty => Value::Int(u8::deserialize(data)?.into()),
            Self::UInt16 => Value::Int(u16::deserialize(data)?.into()),
            Self::UInt32 => Value::Int(u32::deserialize(data)?.into()),
            Self::UInt64 => Value::Real(u64::deserialize(data)? as f64),
            Self::String => Value::Name(String::deserialize(data)?),
        })
    }
}

enum Endpoint {
    Input(Subscription<Value>),
    Output(Publisher<Data>),
}

struct Link {
    node: Node,
    /// One for each channel.
    endpoints: Vec<Endpoint>,
    ends: Ends,
    /// The first knob's topic that nobody listens to. The link is up when there is none.
    unheard: Option<String>,
}

pub(super) fn open(domain: u16, name: &str, ends: Ends) -> Result<JoinHandle<()>, Error> {
    let name = NodeName::new("/", name).map_err(|error| {
        Diagnostic::new(format!("{name:?} cannot name a ROS 2 node: {error}"))
            .help("use letters, digits and `_`")
    })?;
    let context =
        Context::with_options(ContextOptions::new().domain_id(domain)).map_err(failure)?;
    let mut node = context
        .new_node(name, NodeOptions::new().enable_rosout(false))
        .map_err(failure)?;
    // It keeps the node's knowledge of who listens up to date.
    tokio::spawn(node.spinner().map_err(failure)?.spin());
    let endpoints = ends
        .channels
        .iter()
        .map(|channel| endpoint(&mut node, channel))
        .collect::<Result<_, _>>()?;
    Ok(tokio::spawn(
        Link {
            node,
            endpoints,
            ends,
            unheard: Some(String::new()),
        }
        .serve(),
    ))
}

fn failure(error: impl std::fmt::Display) -> Error {
    Error::Other(format!("cannot join the ROS 2 domain: {error}"))
}

fn endpoint(node: &mut Node, channel: &Channel) -> Result<Endpoint, Error> {
    let mut quality = QosProfile::publisher_default().history(History::KeepLast { depth: DEPTH });
    if channel.best_effort {
        quality = quality.reliability_best_effort();
    }
    let kind = MessageTypeName::new("std_msgs", &format!("{:?}", channel.kind));
    let topic = node
        .create_topic(
            &Name::parse(&channel.name).map_err(failure)?,
            kind,
            &quality,
        )
        .map_err(failure)?;
    let endpoint = match channel.is_output() {
        true => node.create_publisher(&topic, None).map(Endpoint::Output),
        false => node.create_subscription(&topic, None).map(Endpoint::Input),
    };
    endpoint.map_err(failure)
}

impl Link {
    async fn serve(mut self) {
        let mut polls = interval(POLL);
        polls.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let news = tokio::select! {
                batch = self.ends.batches.recv() => match batch {
                    Some(batch) => self.publish(batch),
                    None => return,
                },
                _ = polls.tick() => self.poll(),
            };
            for news in news {
                let _ = self.ends.news.send(news).await;
            }
        }
    }

    fn publish(&mut self, Batch { number, writes }: Batch) -> Vec<News> {
        for (index, value) in writes {
            let channel = &self.ends.channels[index];
            if let Endpoint::Output(publisher) = &self.endpoints[index]
                && publisher.publish(Data(channel.kind, value)).is_err()
            {
                tracing::warn!("cannot publish on {}", channel.name);
                self.unheard = Some(channel.name.clone());
                return vec![News::Down];
            }
        }
        vec![News::Confirmed(number)]
    }

    fn poll(&mut self) -> Vec<News> {
        let mut news = Vec::new();
        let mut unheard = None;
        for (index, (channel, endpoint)) in
            self.ends.channels.iter().zip(&self.endpoints).enumerate()
        {
            match endpoint {
                Endpoint::Output(publisher) => {
                    if channel.purpose == Purpose::Knob
                        && publisher.get_subscription_count(&self.node) == 0
                    {
                        unheard.get_or_insert_with(|| channel.name.clone());
                    }
                }
                Endpoint::Input(subscription) => {
                    let taken =
                        (0..DEPTH).map_while(|_| subscription.take_seed(channel.kind).transpose());
                    let values = taken.filter_map(|message| {
                        message
                            .inspect_err(|error| {
                                tracing::debug!("a message on {}: {error}", channel.name)
                            })
                            .ok()
                    });
                    news.extend(values.map(|(value, _)| News::Reading {
                        channel: index,
                        value,
                        is_old: false,
                    }));
                }
            }
        }
        if unheard != self.unheard {
            match &unheard {
                Some(topic) => tracing::warn!("waiting for a ROS 2 node to subscribe to {topic}"),
                None => news.push(News::Up),
            }
            if std::mem::replace(&mut self.unheard, unheard).is_none() {
                news.push(News::Down);
            }
        }
        news
    }
}
