//! Runs the adapter of each door, lift and alarm input that has one, for the length of a term.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use adapters::mqtt::Broker;
use adapters::{AlarmAdapter, BadAdapter, Connections, DoorAdapter, LiftAdapter};
use model::{DoorState, LiftCall, LiftReport, Name};
use tokio::sync::watch::{self, Receiver};
use tokio::task::JoinSet;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::fleet::Fleet;
use crate::fleet::devices::{News, Wish};

/// How long an adapter may take to let its device go. One whose device answers needs a fraction of this.
const LETTING_GO: Duration = Duration::from_secs(3);

/// Follows the site's devices until the term is over, and then lets them all go.
pub(crate) async fn keep_running(fleet: &Arc<Fleet>, broker: Option<&Broker>) {
    let connections = Arc::new(Connections::open(broker));
    let mut crew = Crew { fleet: fleet.clone(), connections, tasks: JoinSet::new() };
    let (mut doors, mut lifts, mut inputs) = (BTreeMap::new(), BTreeMap::new(), BTreeMap::new());
    let mut wanted = fleet.wanted();
    wanted.mark_changed();
    while let Some(Ok(())) = fleet.stop.run_until_cancelled(wanted.changed()).await {
        let wanted = wanted.borrow_and_update();
        crew.follow::<DoorAdapter>(&mut doors, &wanted.doors);
        crew.follow::<LiftAdapter>(&mut lifts, &wanted.lifts);
        crew.follow::<AlarmAdapter>(&mut inputs, &wanted.alarm_inputs);
        while crew.tasks.try_join_next().is_some() {}
    }
    drop((doors, lifts, inputs));
    _ = timeout(LETTING_GO, async { while crew.tasks.join_next().await.is_some() {} }).await;
    crew.connections.close().await;
}

struct Crew {
    fleet: Arc<Fleet>,
    connections: Arc<Connections>,
    tasks: JoinSet<()>,
}

/// An adapter at work. Dropping this tells it to let its device go.
struct Running<Wanted> {
    settings: String,
    wanted: watch::Sender<Wanted>,
    has_ended: CancellationToken,
}

impl Crew {
    /// Brings the adapters of one kind of device into line with the site.
    fn follow<A: Adapter>(
        &mut self,
        running: &mut BTreeMap<Name, Running<A::Wanted>>,
        wishes: &BTreeMap<Name, Wish<A::Wish>>,
    ) {
        let mut ending = BTreeMap::new();
        running.retain(|name, old| {
            let stays = wishes.get(name).and_then(|it| it.adapter.as_ref()) == Some(&old.settings);
            if !stays {
                ending.insert(name.clone(), old.has_ended.clone());
                // What it has reported may have been of another device altogether.
                A::post(&self.fleet, name, Err("nothing has been heard from it".to_owned()));
            }
            stays
        });
        for (name, wish) in wishes {
            let (Some(settings), wanted) = (&wish.adapter, A::wanted(&wish.state)) else {
                continue;
            };
            match running.get(name) {
                Some(it) if *it.wanted.borrow() == wanted => {}
                Some(it) => _ = it.wanted.send_replace(wanted),
                None => {
                    let started = self.start::<A>(name, settings, wanted, ending.remove(name));
                    running.insert(name.clone(), started);
                }
            }
        }
    }

    /// It begins once the one before has ended, lest that one's release undo its hold.
    fn start<A: Adapter>(
        &mut self,
        name: &Name,
        settings: &str,
        wanted: A::Wanted,
        predecessor: Option<CancellationToken>,
    ) -> Running<A::Wanted> {
        let (sender, wanted) = watch::channel(wanted);
        let running = Running {
            settings: settings.to_owned(),
            wanted: sender,
            has_ended: CancellationToken::new(),
        };
        let (fleet, connections) = (self.fleet.clone(), self.connections.clone());
        let (name, settings) = (name.clone(), settings.to_owned());
        let (ends, watch) = (running.has_ended.clone().drop_guard(), wanted.clone());
        self.tasks.spawn(async move {
            let _ends = ends;
            if let Some(predecessor) = predecessor {
                _ = timeout(LETTING_GO, predecessor.cancelled()).await;
            }
            let post = |news| {
                let is_replaced = watch.has_changed().is_err();
                if !is_replaced {
                    A::post(&fleet, &name, news);
                }
            };
            match settings.parse::<A>() {
                Ok(adapter) => adapter.work(&connections, wanted, post).await,
                Err(cause) => post(Err(cause.to_string())),
            }
        });
        running
    }
}

/// The adapter of one kind of device, and its way to and from the dispatcher.
trait Adapter: std::str::FromStr<Err = BadAdapter> + Send + Sync + 'static {
    /// What the dispatcher wants, and the part of that which concerns the device.
    type Wish;
    type Wanted: PartialEq + Send + Sync;
    type Report: Send;

    fn wanted(wish: &Self::Wish) -> Self::Wanted;

    fn post(fleet: &Fleet, name: &Name, news: News<Self::Report>);

    fn work(
        &self,
        connections: &Connections,
        wanted: Receiver<Self::Wanted>,
        post: impl FnMut(News<Self::Report>) + Send,
    ) -> impl Future<Output = ()> + Send;
}

macro_rules! adapter {
    ($adapter:ty, $wish:ty => $wanted:ty: $want:expr, $report:ty: $post:ident) => {
        impl Adapter for $adapter {
            type Wish = $wish;
            type Wanted = $wanted;
            type Report = $report;

            fn wanted(wish: &$wish) -> $wanted {
                $want(wish)
            }

            fn post(fleet: &Fleet, name: &Name, news: News<$report>) {
                fleet.$post(name, news);
            }

            fn work(
                &self,
                connections: &Connections,
                wanted: Receiver<$wanted>,
                post: impl FnMut(News<$report>) + Send,
            ) -> impl Future<Output = ()> + Send {
                self.run(connections, wanted, post)
            }
        }
    };
}

adapter!(DoorAdapter, bool => bool: Clone::clone, DoorState: post_door);
adapter!(LiftAdapter, Option<LiftCall> => Option<LiftCall>: Clone::clone, LiftReport: post_lift);
adapter!(AlarmAdapter, bool => (): nothing, bool: post_alarm_input);

/// Nothing is asked of an alarm input.
fn nothing(_is_in_alarm: &bool) {}
