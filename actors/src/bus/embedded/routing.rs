//! How the embedded broker picks a message's receivers.

use std::sync::atomic::{AtomicUsize, Ordering};

use rmqtt::Result;
use rmqtt::context::ServerContext;
use rmqtt::router::{DefaultRouter, Router};
use rmqtt::subscribe::SharedSubscription;
use rmqtt::types::{
    AllRelationsMap, ClientId, HashMap, Id, IsOnline, NodeId, Route, SharedGroup, SubRelationsMap,
    SubsSearchParams, SubsSearchResult, SubscriptionIdentifier, SubscriptionOptions, TopicName,
};
use rmqtt::utils::Counter;

/// Deals a shared subscription's messages in turn. rmqtt's feature only offers the hook for it.
#[derive(Default)]
pub struct InTurn(AtomicUsize);

#[async_trait::async_trait]
impl SharedSubscription for InTurn {
    fn is_supported(&self) -> bool {
        true
    }

    async fn choice(
        &self,
        _context: &ServerContext,
        _group: &SharedGroup,
        _publisher: &Id,
        _topic: &TopicName,
        members: &[(
            NodeId,
            ClientId,
            SubscriptionOptions,
            Option<Vec<SubscriptionIdentifier>>,
            Option<IsOnline>,
        )],
    ) -> Option<(usize, IsOnline)> {
        let turn = self
            .0
            .fetch_add(1, Ordering::Relaxed)
            .checked_rem(members.len())?;
        Some((turn, true))
    }
}

/// rmqtt's router, kept from giving way to another task while it matches a topic.
///
/// It awaits for each member of a shared subscription while it holds blocking locks on its tables.
/// If a client connected or subscribed during such a pause, the broker's one thread would wait for
/// those locks for ever.
pub struct Unyielding(DefaultRouter);

impl Unyielding {
    pub fn new(context: &ServerContext) -> Self {
        Self(DefaultRouter::new(Some(context.clone())))
    }
}

#[async_trait::async_trait]
impl Router for Unyielding {
    async fn matches(&self, id: Id, topic: &TopicName) -> Result<SubRelationsMap> {
        tokio::task::unconstrained(self.0.matches(id, topic)).await
    }

    /// Asking the session could mean waiting, and [`InTurn`] has no use for the answer.
    async fn is_online(&self, _node: NodeId, _client: &str) -> bool {
        true
    }

    async fn add(&self, filter: &str, id: Id, options: SubscriptionOptions) -> Result<()> {
        self.0.add(filter, id, options).await
    }

    async fn remove(&self, filter: &str, id: Id) -> Result<bool> {
        self.0.remove(filter, id).await
    }

    async fn gets(&self, limit: usize) -> Vec<Route> {
        self.0.gets(limit).await
    }

    async fn get(&self, topic: &str) -> Result<Vec<Route>> {
        self.0.get(topic).await
    }

    async fn query_subscriptions(&self, query: &SubsSearchParams) -> Vec<SubsSearchResult> {
        self.0.query_subscriptions(query).await
    }

    async fn topics_tree(&self) -> usize {
        self.0.topics_tree().await
    }

    fn topics(&self) -> Counter {
        self.0.topics()
    }

    fn routes(&self) -> Counter {
        self.0.routes()
    }

    fn merge_topics(&self, topics: &HashMap<NodeId, Counter>) -> Counter {
        self.0.merge_topics(topics)
    }

    fn merge_routes(&self, routes: &HashMap<NodeId, Counter>) -> Counter {
        self.0.merge_routes(routes)
    }

    async fn list_topics(&self, top: usize) -> Vec<String> {
        self.0.list_topics(top).await
    }

    async fn list_relations(&self, top: usize) -> Vec<serde_json::Value> {
        self.0.list_relations(top).await
    }

    fn relations(&self) -> &AllRelationsMap {
        self.0.relations()
    }
}
