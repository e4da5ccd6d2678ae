"""The brokers of the delivery trials."""
import shutil
import signal

from rig import CHECKOUT, Service, listens, new_port, run, wait

EXAMPLE = CHECKOUT / "deploy-arm/mosquitto"


class Broker(Service):
    scheme = "mqtt"

    def __init__(self, folder):
        super().__init__(folder / "broker.log")
        self.folder, self.port = folder / "broker", new_port()
        self.data = self.folder / "data"
        self.data.mkdir(parents=True)

    def start(self):
        self.begin()
        wait(lambda: f"the broker:\n{self.said()[-2000:]}", lambda: listens(self.port), 0.05)
        return self

    def files_of(self, name):
        """The CA, certificate and key for a client of that name; none without TLS."""
        return {}

    def reload(self):
        self.notify(signal.SIGHUP)

    def wipe(self):
        shutil.rmtree(self.data)
        self.data.mkdir()


class DefaultMosquitto(Broker):
    def begin(self):
        self.launch("mosquitto", "-p", self.port)


class ExampleMosquitto(Broker):
    """With the project's example settings, and the persistence that Debian's own file turns on."""

    scheme = "mqtts"

    def __init__(self, folder, acl=None):
        super().__init__(folder)
        run(EXAMPLE / "make-certificate", "broker", "127.0.0.1", folder=self.folder)
        self.set_acl(acl)
        example = (EXAMPLE / "pmuedge.conf").read_text().replace("/etc/mosquitto/pmuedge", str(self.folder))
        own = f"user root\npersistence true\npersistence_location {self.data}/\n"
        (self.folder / "mosquitto.conf").write_text(own + example.replace("listener 8883", f"listener {self.port} 127.0.0.1"))

    def set_acl(self, text=None):
        (self.folder / "pmuedge.acl").write_text(text or (EXAMPLE / "pmuedge.acl").read_text())

    def begin(self):
        self.launch("mosquitto", "-c", self.folder / "mosquitto.conf")

    def files_of(self, name):
        if not (self.folder / f"{name}.crt").exists():
            run(EXAMPLE / "make-certificate", "client", name, folder=self.folder)
        files = {"ca_file": "ca.crt", "certificate_file": f"{name}.crt", "key_file": f"{name}.key"}
        return {key: self.folder / file for key, file in files.items()}


class RabbitMq(Broker):
    """With its MQTT plugin and otherwise default settings. rabbitmq-server must be on the PATH."""

    def begin(self):
        (self.folder / "plugins").write_text("[rabbitmq_mqtt].")
        (self.folder / "rabbitmq.conf").write_text(f"listeners.tcp = none\nmqtt.listeners.tcp.1 = 127.0.0.1:{self.port}\n")
        self.launch("rabbitmq-server", variables={
            "HOME": str(self.folder), "RABBITMQ_NODENAME": "trial@localhost", "RABBITMQ_MNESIA_BASE": str(self.data),
            "RABBITMQ_LOG_BASE": str(self.folder), "RABBITMQ_CONFIG_FILE": str(self.folder / "rabbitmq.conf"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(self.folder / "plugins"),
        })

    def reload(self):
        """It has no reload on a signal, so it is restarted."""
        self.stop()
        self.start()


BROKERS = {"default": DefaultMosquitto, "example": ExampleMosquitto, "rabbitmq": RabbitMq}
