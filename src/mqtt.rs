//! The flags for the MQTT broker.

use std::path::PathBuf;

use adapters::mqtt::Broker;

#[derive(clap::Args)]
pub(crate) struct MqttFlags {
    /// The MQTT broker for vehicles, doors, lifts and alarm inputs, as mqtt://[USER[:PASSWORD]@]HOST:PORT, or mqtts://... for TLS
    // It is read as text, since clap would quote a bad address, password and all.
    #[arg(long, env = "CICERONE_MQTT", value_name = "URL", hide_env_values = true)]
    mqtt: Option<String>,
    /// A file with the password of the user in the MQTT address, which keeps it out of the process list
    #[arg(long, env = "CICERONE_MQTT_PASSWORD_FILE", value_name = "FILE")]
    mqtt_password_file: Option<PathBuf>,
    /// With mqtts, trust only the authority in this PEM file [default: the system's]
    #[arg(long, env = "CICERONE_MQTT_CA", value_name = "FILE")]
    mqtt_ca: Option<PathBuf>,
}

impl MqttFlags {
    /// The broker, if one was named.
    pub(crate) fn broker(&self) -> anyhow::Result<Option<Broker>> {
        let Some(url) = self.mqtt.as_deref().filter(|url| !url.is_empty()) else { return Ok(None) };
        let password = self.mqtt_password_file.as_deref().map(formats::text::read).transpose()?;
        let password = password.map(|text| text.trim().to_owned());
        Ok(Some(Broker::new(url, password, self.mqtt_ca.as_deref())?))
    }
}
