"""The clients' errors as messages for people, and how long to wait for a broker."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from kafka import errors as kafka_errors

from hypsos.errors import HypsosError
from hypsos.runtime.kafka.connection import SILENT_S, Connection


class Patience:
    """One wait for the broker. It says once that it is waiting, and is bounded."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._began = connection, time.monotonic()

    def check(self, *, stopping: bool) -> None:
        waited_s = time.monotonic() - self._began
        if waited_s > self._connection.settings.outage_timeout_s:
            raise gone(self._connection)
        if waited_s > SILENT_S and stopping:
            raise HypsosError(f"stopped while Kafka at {self._connection.broker} did not answer")
        if waited_s > SILENT_S:
            self._connection.note_silence()


def brief(error: BaseException) -> str:
    """A client's error on one short line. Its full text may hold a whole request."""
    text = str(error).partition("Request '")[0].strip(" :")[:200]
    return text if type(error).__name__ in text else f"{type(error).__name__} {text}".strip()


def gone(connection: Connection) -> HypsosError:
    return HypsosError(
        f"Kafka at {connection.broker} has not answered for {connection.settings.outage_timeout_s:g} s; "
        "start this command again when the broker is back"
    )


@contextmanager
def explaining(connection: Connection) -> Iterator[None]:
    """Turn the error of a kafka-python client, which has done its own retries, into one message."""
    try:
        yield
    except kafka_errors.KafkaError as error:
        if may_pass(error):
            raise gone(connection) from None
        raise HypsosError(f"Kafka at {connection.broker} refused: {brief(error)}") from None


def may_pass(error: Any) -> bool:
    return error.retriable or isinstance(error, kafka_errors.KafkaTimeoutError)


@contextmanager
def connecting(connection: Connection) -> Iterator[None]:
    """Turn a kafka-python client's failure to start into one message, with the cause that it only logs."""
    last = _LastCause()
    logger = logging.getLogger("kafka")
    logger.addHandler(last)
    try:
        yield
    except kafka_errors.KafkaError as error:
        cause = brief(last.cause or error)
        if "Sasl" in cause or ("disconnected" in cause and connection.settings.sasl_mechanism):
            advice = "check kafka.sasl_mechanism, sasl_username and sasl_password"
        elif "SSL" in cause or "certificate" in cause:
            advice = "check kafka.tls and kafka.tls_ca_file"
        else:
            advice = "check that it runs there, and whether it wants TLS or SASL (the [kafka] settings)"
        raise HypsosError(
            f"cannot connect to Kafka at {connection.broker} within "
            f"{connection.settings.connect_timeout_s:g} s: {cause}; {advice}"
        ) from None
    finally:
        logger.removeHandler(last)


class _LastCause(logging.Handler):
    cause: BaseException | None = None

    def emit(self, record: logging.LogRecord) -> None:
        for argument in record.args or ():
            if isinstance(argument, BaseException) and not (
                self.cause and _vagueness(argument) > _vagueness(self.cause)
            ):
                self.cause = argument


def _vagueness(error: BaseException) -> int:
    """A refused login or certificate is followed by a lost connection, and at last by a timeout."""
    return 2 if isinstance(error, kafka_errors.KafkaTimeoutError) else int("disconnected" in str(error))
