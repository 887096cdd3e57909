"""The connection to the MQTT broker, which comes back by itself."""

import logging
import secrets
import ssl
import sys
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from hypsos.config.wis2 import BROKER_PORTS, Wis2Settings

LONGEST_PAUSE_S = 60  # between tries to connect
NAMED_SESSION_S, UNNAMED_SESSION_S = 86_400, 600  # How long the broker keeps notifications for us.
LARGEST_PACKET_BYTES = 16_000_000
_WRONG_CREDENTIALS = (134, 135)  # MQTT 5: bad user name or password, and not authorised

_log = logging.getLogger(__name__)


class Broker:
    """Calls `on_message` with each topic and payload, in a thread of its own."""

    def __init__(
        self, settings: Wis2Settings, tls: ssl.SSLContext, on_message: Callable[[str, bytes], None]
    ) -> None:
        self.is_subscribed = False
        self.refusal: str | None = None
        """Set if the broker turns the settings down before they have ever worked."""
        self._settings, self._deliver = settings, on_message
        self._has_worked = self._is_stopping = False
        self._last_warning = ""
        address = urlsplit(settings.broker or "")
        self._host, self._port = address.hostname or "", address.port or BROKER_PORTS[address.scheme]
        self._name = f"the WIS2 broker {self._host}:{self._port}"
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id=settings.client_id or f"hypsos-{secrets.token_hex(8)}",
            protocol=MQTTProtocolVersion.MQTTv5,
            transport="websockets" if address.scheme.startswith("ws") else "tcp",
        )
        client.ws_set_options(address.path or "/mqtt")
        if address.scheme in ("mqtts", "wss"):
            client.tls_set_context(tls)
        if settings.username is not None:
            password = settings.password.get_secret_value() if settings.password else None
            client.username_pw_set(settings.username, password)
        client.reconnect_delay_set(1, LONGEST_PAUSE_S)
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_subscribe, client.on_disconnect = self._on_subscribe, self._on_disconnect
        client.on_message = self._on_message

    def start(self) -> None:
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval = NAMED_SESSION_S if self._settings.client_id else UNNAMED_SESSION_S
        properties.MaximumPacketSize = LARGEST_PACKET_BYTES
        self._client.connect_async(self._host, self._port, clean_start=False, properties=properties)
        self._client.loop_start()

    def stop(self) -> None:
        self._is_stopping = True
        self._client.disconnect()
        self._client.loop_stop()

    def _on_connect(self, client: Client, _: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        if not reason.is_failure:
            client.subscribe([(topic, 1) for topic in self._settings.topics])
        elif reason.value in _WRONG_CREDENTIALS:
            self._refuse(
                f"{self._name} refuses the connection: {reason}; check wis2.username and wis2.password"
            )
        else:
            self._warn(f"{self._name} refuses the connection: {reason}; trying again")

    def _on_connect_fail(self, client: Client, _: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error, but does not pass it.
        self._warn(
            f"{self._name} cannot be reached: {getattr(error, 'strerror', None) or error}; trying again"
        )

    def _on_subscribe(
        self, client: Client, _: Any, mid: int, reasons: list[ReasonCode], properties: Any
    ) -> None:
        topics = zip(self._settings.topics, reasons, strict=False)
        if refused := [f"{topic} ({reason})" for topic, reason in topics if reason.is_failure]:
            self._refuse(f"{self._name} refuses the topics {', '.join(refused)}; check wis2.topics")
        if len(refused) < len(reasons):
            _log.info("subscribed to %s", self._name)
            self.is_subscribed = self._has_worked = True
            self._last_warning = ""

    def _on_disconnect(self, client: Client, _: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        self.is_subscribed = False
        if not (self._is_stopping or self.refusal or self._last_warning):
            self._warn(f"the connection to {self._name} is lost; trying again")

    def _on_message(self, client: Client, _: Any, message: MQTTMessage) -> None:
        self._deliver(message.topic, bytes(message.payload))

    def _refuse(self, text: str) -> None:
        if self._has_worked:
            self._warn(text)
        else:
            self.refusal = text

    def _warn(self, text: str) -> None:
        if text != self._last_warning:
            _log.warning("%s", text)
        self._last_warning = text
