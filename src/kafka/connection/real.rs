//! A [`Connection`] to real brokers, through librdkafka.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rdkafka::Offset;
use rdkafka::consumer::Consumer as _;

use super::{
    Commit, CommittedOffset, Connection, Description, KnownTopics, Rebalance, StageTopics,
    TopicPartition,
};
use crate::kafka::callbacks::{self, Consumer};
use crate::kafka::clients::{Clients, REQUEST_TIMEOUT, partition_list};
use crate::kafka::deadline::{Bounded, MAX_ABANDONED_CALLS, Reply, abandoned_calls};
use crate::kafka::error::{Doing, Error};
use crate::kafka::fetcher::{Fetched, Fetcher};
use crate::kafka::member::Member;
use crate::kafka::observer::{self, DESCRIBE_TIMEOUT};
use crate::kafka::producer::TransactionalProducer;
use crate::kafka::record::{ConsumerRecord, ProducerRecord};
use crate::kafka::topic::TopicInfo;

/// Each step of opening has a deadline of its own. This one is for all of them together.
const OPEN_TIMEOUT: Duration = Duration::from_secs(300);

/// Readies a stage's topics, and returns the largest record that they accept.
type Prepare = Arc<dyn Fn() -> Result<usize, Error> + Send + Sync>;

pub(crate) struct KafkaConnection {
    setup: Setup,
    opening: Option<Reply<(Open, KnownTopics)>>,
    open: Option<Open>,
    member: Option<Member>,
    /// Why the member was dropped, until [`poll`](Connection::poll) has passed that on.
    lost: Option<Error>,
}

#[derive(Clone)]
struct Setup {
    clients: Clients,
    group: String,
    transactional_id: String,
    topics: StageTopics,
    prepare: Prepare,
}

/// The clients that are recreated after a failure.
struct Open {
    producer: TransactionalProducer,
    fetcher: Fetcher<TopicPartition>,
    observer: Bounded<Consumer>,
    input: TopicInfo,
}

impl KafkaConnection {
    /// Contacts nobody. `prepare` runs each time that the connection is opened.
    pub fn new(
        clients: Clients,
        group: String,
        transactional_id: String,
        topics: StageTopics,
        prepare: impl Fn() -> Result<usize, Error> + Send + Sync + 'static,
    ) -> Self {
        let setup = Setup { clients, group, transactional_id, topics, prepare: Arc::new(prepare) };
        Self { setup, opening: None, open: None, member: None, lost: None }
    }

    fn lose_membership(&mut self, error: Error) {
        (self.member, self.lost) = (None, Some(error));
    }
}

/// The clients of a connection that the caller knows to be open.
fn opened(open: &mut Option<Open>) -> &mut Open {
    open.as_mut().expect("the connection is used only while it is open")
}

impl Setup {
    fn open(mut self) -> Result<(Open, KnownTopics), Error> {
        if abandoned_calls() >= MAX_ABANDONED_CALLS {
            return Err(Error::interrupted("connect", "too many earlier calls have not returned"));
        }
        let max_record_bytes = self.clients.max_record_bytes.min((self.prepare)()?);
        self.clients.max_record_bytes = max_record_bytes;
        let observer = self.clients.observer()?;
        let reader = self.clients.reader(&self.group)?;
        let topics = self.describe(&observer, Vec::new()).wait()?.topics;
        if let Some(missing) = topics.iter().find(|topic| !topic.exists()) {
            return Err(Error::interrupted(format!("find {}", missing.name), "it does not exist"));
        }
        let producer = TransactionalProducer::new(&self.clients, &self.transactional_id)?;
        let known = KnownTopics { topics, max_record_bytes };
        let input = known.input().clone();
        Ok((Open { producer, fetcher: Fetcher::new(reader), observer, input }, known))
    }

    fn describe(
        &self,
        observer: &Bounded<Consumer>,
        partitions: Vec<TopicPartition>,
    ) -> Reply<Description> {
        let names = self.topics.clone();
        observer.start("describe the topics", DESCRIBE_TIMEOUT, move |observer| {
            let topics = observer::describe(observer, &names.all())?;
            let mut watermarks = BTreeMap::new();
            for target in partitions {
                let (name, partition) = names.locate(target);
                if topics.iter().any(|it| it.name == name && it.partitions > partition as usize) {
                    watermarks.insert(target, observer::watermarks(observer, name, partition)?);
                }
            }
            Ok(Description { topics, watermarks })
        })
    }

    fn reading(&self) -> String {
        format!("read {} in the group {}", self.topics.input, self.group)
    }
}

impl Connection for KafkaConnection {
    fn now(&self) -> Instant {
        Instant::now()
    }

    fn open(&mut self) -> Result<Option<KnownTopics>, Error> {
        let opening = self.opening.get_or_insert_with(|| {
            let setup = self.setup.clone();
            Reply::start("connect", OPEN_TIMEOUT, || setup.open())
        });
        let Some(outcome) = opening.poll() else { return Ok(None) };
        self.opening = None;
        let (open, known) = outcome?;
        if self.member.is_none() {
            let Setup { clients, group, topics, .. } = &self.setup;
            self.member = Some(Member::join(clients, group, &topics.input)?);
        }
        self.open = Some(open);
        Ok(Some(known))
    }

    fn close(&mut self) {
        // An opening under way is kept. Abandoned, it could fence the producer of the next.
        self.open = None;
    }

    fn leave(&mut self) {
        self.member = None;
    }

    fn poll(&mut self) -> Result<Option<Rebalance>, Error> {
        if let Some(Open { producer, fetcher, observer, input }) = &mut self.open {
            producer.poll()?;
            fetcher.poll(|| self.setup.reading())?;
            fetcher.check_id(input)?;
            callbacks::serve(observer, || "describe the topics".into())?;
        }
        match self.member.as_mut().map(Member::poll) {
            Some(Ok(Some(event))) => {
                let elements = event.partitions.elements();
                let mut partitions: Vec<_> = elements.iter().map(|at| at.partition()).collect();
                partitions.sort_unstable();
                let step = if event.assigns { Rebalance::Assigned } else { Rebalance::Revoked };
                return Ok(Some(step(partitions)));
            }
            Some(Err(error)) => self.lose_membership(error),
            None | Some(Ok(None)) => {}
        }
        Ok(self.lost.take().map(Rebalance::Lost))
    }

    fn acknowledge(&mut self) {
        if let Some(Err(error)) = self.member.as_mut().map(Member::acknowledge) {
            self.lose_membership(error);
        }
    }

    fn has_joined(&self) -> bool {
        self.member.as_ref().is_some_and(Member::has_joined)
    }

    fn committed(&mut self, partitions: &[i32]) -> Reply<BTreeMap<i32, CommittedOffset>> {
        let unknown = partitions.iter().map(|&partition| (partition, Offset::Invalid));
        let wanted = partition_list(&self.setup.topics.input, unknown);
        let doing = format!("read the offsets of the group {}", self.setup.group);
        let reader = &opened(&mut self.open).fetcher.consumer;
        reader.start(&doing.clone(), DESCRIBE_TIMEOUT, move |reader| {
            let mut offsets = BTreeMap::new();
            for at in reader.committed_offsets(wanted?, REQUEST_TIMEOUT).doing(&doing)?.elements() {
                at.error().doing(&doing)?;
                if let Offset::Offset(offset) = at.offset() {
                    let metadata = at.metadata().into();
                    offsets.insert(at.partition(), CommittedOffset { offset, metadata });
                }
            }
            Ok(offsets)
        })
    }

    fn describe(&mut self, partitions: &[TopicPartition]) -> Reply<Description> {
        self.setup.describe(&opened(&mut self.open).observer, partitions.into())
    }

    fn assign(&mut self, target: TopicPartition, offset: i64) -> Result<(), Error> {
        let (topic, partition) = self.setup.topics.locate(target);
        opened(&mut self.open).fetcher.assign(target, topic, partition, offset)
    }

    fn unassign(&mut self, target: TopicPartition) -> Result<(), Error> {
        opened(&mut self.open).fetcher.unassign(&target)
    }

    fn fetch(
        &mut self,
        target: TopicPartition,
        record: &mut ConsumerRecord,
    ) -> Result<Fetched, Error> {
        opened(&mut self.open).fetcher.fetch(&target, record)
    }

    fn stable_offset(&self, target: TopicPartition) -> Option<i64> {
        self.open.as_ref()?.fetcher.stable_offset(&target)
    }

    fn send(&mut self, record: ProducerRecord) -> Result<(), Error> {
        opened(&mut self.open).producer.send(record)
    }

    fn commit(&mut self, offsets: &BTreeMap<i32, CommittedOffset>) -> Result<Commit, Error> {
        let Open { producer, fetcher, input, .. } = opened(&mut self.open);
        // The client tells of a topic's new id before it fetches any of that topic's records.
        fetcher.poll(|| self.setup.reading())?;
        fetcher.check_id(input)?;

        let mut list = rdkafka::TopicPartitionList::new();
        for (&partition, CommittedOffset { offset, metadata }) in offsets {
            let mut element = list.add_partition(&input.name, partition);
            element.set_offset(Offset::Offset(*offset)).doing("list offsets")?;
            element.set_metadata(metadata);
        }
        let outsider = || Error::interrupted("commit", "not a member of the group");
        let member = self.member.as_ref().ok_or_else(outsider)?;
        let accepted = producer.commit(list, || member.group_metadata())?;
        Ok(if accepted { Commit::Done } else { Commit::StaleGeneration })
    }
}
