//! Other makers' vehicles, as operators add them.

use dispatch::{Dispatcher, Refusal};
use geometry::Point;
use model::{Name, Outline};
use proto::v1::vehicles_server::Vehicles;
use proto::v1::{
    self, DeleteLayoutRequest, DeleteLayoutResponse, ListVehiclesRequest, ListVehiclesResponse,
    PlaceVehicleMapRequest, RemoveVehicleRequest, RemoveVehicleResponse, SetLaneRequest,
    SetLaneResponse, SetVehicleRequest, VehicleSettings,
};
use tonic::{Request, Response, Status};
use vda5050::{Factsheet, PlacedMap, Settings, Sighting, Size, Version};
use wire::FromWire;
use wire::convert::parse;

use super::{Answer, Service};
use crate::floors;
use crate::vehicles::{note_of, settings_of};

/// Each has a connection to the broker.
const MAX_VEHICLES: usize = 1000;

#[tonic::async_trait]
impl Vehicles for Service {
    async fn list_vehicles(&self, _: Request<ListVehiclesRequest>) -> Answer<ListVehiclesResponse> {
        let service = self.clone();
        let list = self.fleet.read(move |dispatcher| {
            let added = Vec::from_iter(added(dispatcher));
            let mut vehicles = added
                .iter()
                .map(|(name, _)| service.show(dispatcher, name))
                .collect::<Result<Vec<_>, _>>()?;
            let heard = service.vehicles.heard();
            let is_new = |it: &&Sighting| {
                added.iter().all(|(_, own)| {
                    (&own.manufacturer, &own.serial) != (&it.manufacturer, &it.serial)
                })
            };
            vehicles.extend(heard.sightings.values().filter(is_new).map(offered));
            Ok(ListVehiclesResponse { vehicles, problem: heard.problem.clone() })
        });
        list.await.map(Response::new)
    }

    async fn set_vehicle(&self, request: Request<SetVehicleRequest>) -> Answer<v1::Vehicle> {
        let SetVehicleRequest { name, settings, add } = request.into_inner();
        let change = move |_: &Dispatcher, old| changed(old, settings.unwrap_or_default());
        self.change_vehicle(parse(&name, "name")?, add, change).await
    }

    async fn place_vehicle_map(
        &self,
        request: Request<PlaceVehicleMapRequest>,
    ) -> Answer<v1::Vehicle> {
        let PlaceVehicleMapRequest { name, map_id, floor, matches } = request.into_inner();
        let (map, floor): (Name, _) = (parse(&map_id, "map_id")?, floors::given(&floor, "floor")?);
        let labels = Vec::from_iter((1..=matches.len()).map(|number| format!("match {number}")));
        let spots = matches.into_iter().zip(&labels).map(|(it, label)| {
            Ok((
                &label[..],
                Point::required(it.on_vehicle_map, "on_vehicle_map")?,
                Point::required(it.on_floor, "on_floor")?,
            ))
        });
        let site_from_map = lif::fit(&spots.collect::<Result<Vec<_>, Status>>()?)
            .map_err(Status::invalid_argument)?;
        let change = move |dispatcher: &Dispatcher, mut settings: Settings| {
            let floor = floors::meant(dispatcher.state(), floor)?;
            settings.maps.retain(|_, other| other.floor != floor);
            settings.maps.insert(map.to_string(), PlacedMap { floor, site_from_map });
            Ok(settings)
        };
        self.change_vehicle(parse(&name, "name")?, false, change).await
    }

    async fn remove_vehicle(
        &self,
        request: Request<RemoveVehicleRequest>,
    ) -> Answer<RemoveVehicleResponse> {
        let name: Name = parse(&request.get_ref().name, "name")?;
        let remove = self.fleet.change(move |dispatcher, now| {
            let robot = dispatcher.robot(&name)?;
            robot.adapter.as_ref().ok_or_else(|| no_vehicle(&name))?;
            if dispatcher.report(&name).is_some() && (robot.plan.is_some() || robot.mission.is_some()) {
                let why = format!("\"{name}\" is at work\nhelp: drain it with `cicerone robot drain`, and wait until it stands");
                return Err(Refusal::Invalid(why));
            }
            dispatcher.handle_disconnect(now, &name);
            dispatcher.handle_remove(now, &name)
        });
        remove.await?;
        self.vehicles.note_change();
        Ok(Response::new(RemoveVehicleResponse {}))
    }

    async fn set_lane(&self, request: Request<SetLaneRequest>) -> Answer<SetLaneResponse> {
        Ok(Response::new(SetLaneResponse { routes: self.keep_lane(request.into_inner()).await? }))
    }

    async fn delete_layout(
        &self,
        request: Request<DeleteLayoutRequest>,
    ) -> Answer<DeleteLayoutResponse> {
        let layout = request.into_inner().layout;
        let (lanes, places) =
            self.fleet.edit_site(move |editor| editor.delete_layout(&layout)).await?;
        Ok(Response::new(DeleteLayoutResponse { lanes: lanes as u32, places: places as u32 }))
    }
}

impl Service {
    async fn change_vehicle(
        &self,
        name: Name,
        is_new: bool,
        change: impl FnOnce(&Dispatcher, Settings) -> Result<Settings, Refusal> + Send + 'static,
    ) -> Answer<v1::Vehicle> {
        let service = self.clone();
        let set = self.fleet.change(move |dispatcher, _| {
            let (own, others): (Vec<_>, Vec<_>) = added(dispatcher).partition(|(other, _)| **other == name);
            let old = match (own.into_iter().next(), is_new) {
                (Some(_), true) => return Err(Refusal::Invalid(format!("there is a vehicle \"{name}\" already\nhelp: change it with `cicerone vehicle set`"))),
                (None, false) => return Err(no_vehicle(&name)),
                (old, _) => old.map(|(_, settings)| settings).unwrap_or_default(),
            };
            let new = change(dispatcher, old)?;
            new.check().map_err(Refusal::Invalid)?;
            let key = (new.manufacturer.clone(), new.serial.clone());
            if let Some((other, _)) = others.iter().find(|(_, it)| (&it.manufacturer, &it.serial) == (&key.0, &key.1)) {
                return Err(Refusal::Invalid(format!("that vehicle has been added already, as \"{other}\"")));
            } else if others.len() >= MAX_VEHICLES {
                return Err(Refusal::Invalid(format!("a site has at most {MAX_VEHICLES} vehicles")));
            }
            let factsheet = service.vehicles.heard().sightings.get(&key).and_then(|it| it.factsheet.clone());
            let profile = new.profile(factsheet.as_ref(), &service.vehicles.chart(dispatcher));
            dispatcher.handle_adapter(&name, profile, serde_json::json!(new).to_string())?;
            service.show(dispatcher, &name)
        });
        let vehicle = set.await?;
        self.vehicles.note_change();
        Ok(Response::new(vehicle))
    }

    fn show(&self, dispatcher: &Dispatcher, name: &Name) -> Result<v1::Vehicle, Refusal> {
        let adapter = dispatcher.robot(name)?.adapter.as_ref().ok_or_else(|| no_vehicle(name))?;
        let (settings, chart, heard) =
            (settings_of(adapter), self.vehicles.chart(dispatcher), self.vehicles.heard());
        let sighting =
            heard.sightings.get(&(settings.manufacturer.clone(), settings.serial.clone()));
        let factsheet = note_of(adapter).factsheet.or(sighting.and_then(|it| it.factsheet.clone()));
        Ok(v1::Vehicle {
            name: name.to_string(),
            online: dispatcher.report(name).is_some(),
            version: heard.versions.get(name).map(Version::to_string).unwrap_or_default(),
            vehicle_type: settings.profile(factsheet.as_ref(), &chart).build.vehicle_type,
            ..described(&settings, factsheet.as_ref())
        })
    }
}

fn added(dispatcher: &Dispatcher) -> impl Iterator<Item = (&Name, Settings)> {
    dispatcher
        .state()
        .robots
        .iter()
        .filter_map(|(name, robot)| Some((name, settings_of(robot.adapter.as_ref()?))))
}

fn no_vehicle(name: &Name) -> Refusal {
    Refusal::Invalid(format!(
        "there is no vehicle \"{name}\"\nhelp: `cicerone vehicle list` shows them"
    ))
}

/// An empty text takes a setting away, and so does 0.
fn changed(old: Settings, new: VehicleSettings) -> Result<Settings, Refusal> {
    let text = |new: Option<String>, old: Option<String>| new.or(old).filter(|it| !it.is_empty());
    let number = |new: Option<f64>, old: Option<f64>| new.or(old).filter(|it| *it != 0.0);
    let size = |length_m, width_m, old: Option<Size>| match (
        number(length_m, old.map(|it| it.length_m)),
        number(width_m, old.map(|it| it.width_m)),
    ) {
        (Some(length_m), Some(width_m)) => Ok(Some(Size { length_m, width_m })),
        (None, None) => Ok(None),
        _ => Err(Refusal::Invalid("give both a length and a width".to_owned())),
    };
    let version = text(new.version, old.version.map(|it| it.to_string())).map(|it| it.parse());
    Ok(Settings {
        manufacturer: new.manufacturer.unwrap_or(old.manufacturer),
        serial: new.serial.unwrap_or(old.serial),
        prefix: text(new.prefix, old.prefix),
        version: version.transpose().map_err(Refusal::Invalid)?,
        vehicle_type: text(new.vehicle_type, old.vehicle_type),
        size: size(new.length_m, new.width_m, old.size)?,
        loaded_size: size(new.loaded_length_m, new.loaded_width_m, old.loaded_size)?,
        max_speed: number(new.max_speed, old.max_speed),
        no_horizon: new.no_horizon.unwrap_or(old.no_horizon),
        endurance_h: number(new.endurance_h, old.endurance_h),
        maps: old.maps,
    })
}

fn offered(
    Sighting { prefix, manufacturer, serial, version, is_online, factsheet }: &Sighting,
) -> v1::Vehicle {
    let prefix = Some(prefix.clone()).filter(|it| !Version::PREFIXES.contains(&&it[..]));
    let settings = Settings {
        manufacturer: manufacturer.clone(),
        serial: serial.clone(),
        prefix,
        ..Settings::default()
    };
    let version = version.map(|it| it.to_string()).unwrap_or_default();
    v1::Vehicle {
        online: *is_online == Some(true),
        version,
        ..described(&settings, factsheet.as_ref())
    }
}

fn described(settings: &Settings, factsheet: Option<&Factsheet>) -> v1::Vehicle {
    let (outline, size_assumed) = settings.outline(factsheet);
    let [length_m, width_m] = outline.as_ref().map(sides_m).unwrap_or_default();
    let factsheet = factsheet.map(|it| v1::Factsheet {
        series: it.series.clone(),
        vehicle_class: it.class.clone(),
        length_m: it.outline.as_ref().map(|it| sides_m(it)[0]),
        width_m: it.outline.as_ref().map(|it| sides_m(it)[1]),
        max_speed: it.max_speed,
        actions: it.actions.keys().cloned().collect(),
    });
    let given = VehicleSettings {
        manufacturer: Some(settings.manufacturer.clone()),
        serial: Some(settings.serial.clone()),
        prefix: settings.prefix.clone(),
        version: settings.version.map(|it| it.to_string()),
        vehicle_type: settings.vehicle_type.clone(),
        length_m: settings.size.map(|it| it.length_m),
        width_m: settings.size.map(|it| it.width_m),
        loaded_length_m: settings.loaded_size.map(|it| it.length_m),
        loaded_width_m: settings.loaded_size.map(|it| it.width_m),
        max_speed: settings.max_speed,
        no_horizon: Some(settings.no_horizon),
        endurance_h: settings.endurance_h,
    };
    let placed_maps = settings.maps.keys().cloned().collect();
    v1::Vehicle {
        settings: Some(given),
        factsheet,
        length_m,
        width_m,
        size_assumed,
        placed_maps,
        ..v1::Vehicle::default()
    }
}

fn sides_m(outline: &Outline) -> [f64; 2] {
    let corners = outline.corners().iter().copied();
    (corners.clone().fold(Point::MIN, Point::max) - corners.fold(Point::MAX, Point::min)).to_array()
}
