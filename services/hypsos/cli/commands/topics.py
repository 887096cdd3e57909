"""`hypsos topics`."""

from typing import TYPE_CHECKING, Annotated

import typer

from hypsos.cli.options import Broker, ConfigFile

if TYPE_CHECKING:
    from pathlib import Path

    from hypsos.runtime.kafka.cluster import Cluster


def register(app: typer.Typer) -> None:
    topics = typer.Typer(help="Create and look after the Kafka topics.", no_args_is_help=True)
    for command in (create, lag, reset):
        topics.command()(command)
    app.add_typer(topics, name="topics")


def create(broker: Broker, config: ConfigFile = None) -> None:
    """Create the topics, or bring their retention up to date. Safe to repeat."""
    with _cluster(broker, config) as cluster:
        outcomes = cluster.create_topics()
    width = max(len(topic.name) for topic, _ in outcomes)
    print(f"{'topic':{width}}  {'':7}  partitions  keeps")
    for topic, outcome in outcomes:
        print(f"{topic.name:{width}}  {outcome:7}  {topic.partitions:10}  {topic.keeps}")


def lag(broker: Broker, config: ConfigFile = None) -> None:
    """Print how far each stage is behind. With all at 0, every result has been published."""
    with _cluster(broker, config) as cluster:
        for post, offsets in cluster.lag(cluster.posts()).items():
            print(f"{post.name:8} {offsets}")


def reset(
    broker: Broker,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False,
    config: ConfigFile = None,
) -> None:
    """Forget all that the workers have learnt, so that they replay the input that is still kept.

    Stop the workers first. Input and outputs stay. Set kafka.lanes to change the number of lanes.
    """
    with _cluster(broker, config) as cluster:
        if not yes:
            typer.confirm(f"Delete all state of {cluster.names.group}?", abort=True, err=True)
        cluster.reset()
    print("The state is gone. Workers will begin at the oldest input that is kept.")


def _cluster(broker: str, config: "Path | None") -> "Cluster":
    from hypsos.config import load_config
    from hypsos.runtime.kafka.cluster import Cluster
    from hypsos.runtime.kafka.connection import Connection

    return Cluster(Connection(broker, load_config(config).kafka))
